package login

import (
	"regexp"
	"slices"
	"strings"
)

// challenge is a server's demand for the Digest scheme.
type challenge struct {
	realm, nonce, opaque string
	// algorithm is spelt as the server has it, and is empty for MD5.
	algorithm string
	// qop is the quality of protection to use, or empty.
	qop   string
	stale bool
}

// challengeItem matches a parameter with a quoted or a bare value, or else a word alone, which may be a scheme. Cameras
// leave out commas and quotes.
var challengeItem = regexp.MustCompile(`([\w-]+)(\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?`)

var quotedPair = regexp.MustCompile(`\\(.)`)

// parseChallenges returns the Digest challenges that can be answered, and whether Basic is offered. One header may hold
// several challenges.
func parseChallenges(headers []string) (digests []*challenge, basic bool) {
	var current *challenge
	text := strings.NewReplacer("\r", " ", "\n", " ").Replace(strings.Join(headers, ", "))
	for _, item := range challengeItem.FindAllStringSubmatch(text, -1) {
		name := strings.ToLower(item[1])
		switch hasValue := item[2] != ""; {
		case hasValue && current != nil:
			current.set(name, quotedPair.ReplaceAllString(item[3], "$1")+item[4])
		case hasValue:
		case name == "digest":
			current = new(challenge)
			digests = append(digests, current)
		default:
			current = nil
			basic = basic || name == "basic"
		}
	}
	return slices.DeleteFunc(digests, func(c *challenge) bool { return c.newHash() == nil }), basic
}

func (c *challenge) set(name, value string) {
	switch name {
	case "realm":
		c.realm = value
	case "nonce":
		c.nonce = value
	case "opaque":
		c.opaque = value
	case "algorithm":
		c.algorithm = value
	case "stale":
		c.stale = strings.EqualFold(value, "true")
	case "qop":
		offered := strings.Fields(strings.ReplaceAll(strings.ToLower(value), ",", " "))
		for _, qop := range []string{"auth-int", "auth"} {
			if slices.Contains(offered, qop) {
				c.qop = qop
			}
		}
	}
}
