// Package login answers a camera's demand for a user name and a password. RTSP and HTTP make it in the same way, with
// the Basic scheme of RFC 7617 or the Digest scheme of RFC 7616.
package login

import (
	"encoding/base64"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/icholy/digest"
)

// Login is the state of one user's login at one host. It is not safe for concurrent use.
type Login struct {
	user *url.Userinfo
	// basic is set if the server has asked for Basic alone.
	basic bool
	// challenge is the Digest challenge in force, or nil.
	challenge *digest.Challenge
	// count is the number of requests that have used its nonce.
	count int
	// refusals is the number of challenges since the last request that was let through.
	refusals int
}

// New returns a Login that has not been challenged. The user may be nil.
func New(user *url.Userinfo) *Login {
	return &Login{user: user}
}

// Challenge takes the WWW-Authenticate headers of a reply with status 401, and reports whether to repeat the request.
// Cameras lock an account after a few wrong passwords, so it allows a repeat only for a reason: the first demand, a
// nonce that is declared stale, or another algorithm to try.
func (l *Login) Challenge(headers []string) (repeat bool) {
	const maxRefusals = 3
	digests, basic := parseChallenges(headers)
	l.refusals++
	switch {
	case l.user == nil || l.refusals > maxRefusals:
		return false
	case len(digests) == 0:
		// A server that has offered Digest must not coax the password out in the clear.
		l.basic = basic && l.challenge == nil
		return l.basic && l.refusals == 1
	}

	inUse := slices.IndexFunc(digests, func(c *digest.Challenge) bool {
		return l.challenge != nil && c.Algorithm == l.challenge.Algorithm
	})
	next := max(inUse, 0)
	if l.refusals > 1 && !digests[next].Stale {
		next = inUse + 1 // Some cameras offer an algorithm that they have not implemented.
	}
	if next == len(digests) {
		return false
	}
	l.challenge = digests[next]
	l.count = 0
	return true
}

// Passed says that a request has got any other status than 401.
func (l *Login) Passed() {
	l.refusals = 0
}

// Authorization returns the value of that header for a request, or "" if the server has not asked for it.
func (l *Login) Authorization(method, uri string) string {
	password, _ := l.user.Password()
	switch {
	case l.challenge != nil:
		l.count++
		// Digest fails only for a challenge that parseChallenges has left out.
		credentials, _ := digest.Digest(l.challenge, digest.Options{
			Method:   method,
			URI:      uri,
			Count:    l.count,
			Username: l.user.Username(),
			Password: password,
		})
		return credentials.String()
	case l.basic:
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(l.user.Username()+":"+password))
	}
	return ""
}

// challengeItem matches a parameter with a quoted or a bare value, or else a word alone, which may be a scheme. It is
// used in place of the library's parser, which refuses a whole header for a missing comma or quote.
var challengeItem = regexp.MustCompile(`([\w-]+)(\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?`)

var quotedPair = regexp.MustCompile(`\\(.)`)

// parseChallenges returns the Digest challenges that can be answered, and whether Basic is offered. One header may hold
// several challenges.
func parseChallenges(headers []string) (digests []*digest.Challenge, basic bool) {
	var current *digest.Challenge
	for _, item := range challengeItem.FindAllStringSubmatch(strings.Join(headers, ", "), -1) {
		name := strings.ToLower(item[1])
		hasValue := item[2] != ""
		switch {
		case hasValue && current != nil:
			setParameter(current, name, quotedPair.ReplaceAllString(item[3], "$1")+item[4])
		case name == "digest":
			current = new(digest.Challenge)
			digests = append(digests, current)
		case name == "basic":
			current = nil
			basic = true
		}
	}
	return slices.DeleteFunc(digests, func(c *digest.Challenge) bool { return !digest.CanDigest(c) }), basic
}

func setParameter(c *digest.Challenge, name, value string) {
	switch name {
	case "realm":
		c.Realm = value
	case "nonce":
		c.Nonce = value
	case "opaque":
		c.Opaque = value
	case "algorithm":
		c.Algorithm = value
	case "stale":
		c.Stale = strings.EqualFold(value, "true")
	case "qop":
		c.QOP = strings.Fields(strings.ReplaceAll(strings.ToLower(value), ",", " "))
	}
}
