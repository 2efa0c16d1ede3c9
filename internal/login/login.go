// Package login answers a camera's demand for a user name and a password. RTSP and HTTP make it in the same way, with
// the Basic scheme of RFC 7617 or the Digest scheme of RFC 7616.
package login

import (
	"encoding/base64"
	"net/url"
	"slices"
)

// Login is the state of one user's login at one host. It is not safe for concurrent use.
type Login struct {
	user *url.Userinfo
	// basic is set if the server has asked for Basic alone.
	basic bool
	// challenge is the Digest challenge in force, or nil.
	challenge *challenge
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

	inUse := slices.IndexFunc(digests, func(c *challenge) bool {
		return l.challenge != nil && c.algorithm == l.challenge.algorithm
	})
	next := max(inUse, 0)
	if l.refusals > 1 && !digests[next].stale {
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
		return l.challenge.answer(l.user, method, uri, l.count)
	case l.basic:
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(l.user.Username()+":"+password))
	}
	return ""
}
