package rtsp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strings"
)

// URL names a presentation on a server. Its path is kept as text, because cameras put "#", "%" and "?" where a URL may
// not have them, and want them back unchanged.
type URL struct {
	// origin has the scheme, the host and any login.
	origin url.URL
	// path is all that follows the host.
	path string
}

var errNotURL = errors.New("not an rtsp:// or rtsps:// URL")

// ParseURL reads an rtsp:// or rtsps:// URL.
func ParseURL(text string) (URL, error) {
	originText, path := cutOrigin(text)
	origin, err := url.Parse(originText)
	if err != nil || origin.Hostname() == "" || origin.Scheme != "rtsp" && origin.Scheme != "rtsps" {
		return URL{}, errNotURL
	}
	return URL{origin: *origin, path: path}, nil
}

// cutOrigin splits a URL after its host. The origin is empty if the text has no scheme.
func cutOrigin(text string) (origin, path string) {
	scheme, rest, found := strings.Cut(text, "://")
	if !found || strings.ContainsAny(scheme, "/?=") {
		return "", text
	}
	end := strings.IndexAny(rest, "/?")
	if end < 0 {
		return text, ""
	}
	return scheme + "://" + rest[:end], rest[end:]
}

// WithUser returns the URL with a login, which String leaves out.
func (u URL) WithUser(user *url.Userinfo) URL {
	u.origin.User = user
	return u
}

// User returns the login, or nil.
func (u URL) User() *url.Userinfo { return u.origin.User }

// IsSecure reports whether the connection is to use TLS.
func (u URL) IsSecure() bool { return u.origin.Scheme == "rtsps" }

// Hostname returns the server's name or address.
func (u URL) Hostname() string { return u.origin.Hostname() }

// Address returns the host and port to connect to.
func (u URL) Address() string {
	defaultPort := "554"
	if u.IsSecure() {
		defaultPort = "322"
	}
	return net.JoinHostPort(u.Hostname(), cmp.Or(u.origin.Port(), defaultPort))
}

// String returns the URL as a request line has it: with no login, and with what would break the line escaped.
func (u URL) String() string {
	u.origin.User = nil
	text := []byte(u.origin.String())
	for _, b := range []byte(u.path) {
		if b <= ' ' || b > '~' {
			text = fmt.Appendf(text, "%%%02X", b)
		} else {
			text = append(text, b)
		}
	}
	return string(text)
}

// redirected returns where a Location header leads. The login goes along only to the same host.
func (u URL) redirected(location string) (URL, error) {
	if strings.HasPrefix(location, "/") {
		u.path = location
		return u, nil
	}
	to, err := ParseURL(location)
	switch {
	case err != nil:
		return URL{}, fmt.Errorf("the server redirects to something that is %w", err)
	case u.IsSecure() && !to.IsSecure():
		return URL{}, errors.New("the server redirects from rtsps:// to rtsp://, which is not encrypted")
	case to.User() == nil && strings.EqualFold(to.Hostname(), u.Hostname()):
		return to.WithUser(u.User()), nil
	}
	return to, nil
}

// base returns the URL of a whole presentation, from the Content-Base header and the SDP's first a=control line. Either
// may be missing or wrong. The host in them is only ever quoted back, and never connected to.
func (u URL) base(contentBase, control string) URL {
	if base, err := ParseURL(control); err == nil {
		return base
	}
	if strings.HasPrefix(contentBase, "/") {
		u.path = contentBase
		return u
	}
	if u.isHostOf(contentBase) {
		contentBase = u.origin.Scheme + "://" + contentBase
	}
	if base, err := ParseURL(contentBase); err == nil {
		return base
	}
	return u
}

// isHostOf reports whether a text is a URL that lacks its scheme, because it begins with this host or an address.
func (u URL) isHostOf(text string) bool {
	other, err := ParseURL("rtsp://" + text)
	if err != nil {
		return false
	}
	_, notAddress := netip.ParseAddr(other.Hostname())
	return notAddress == nil || strings.EqualFold(other.Hostname(), u.Hostname())
}

// track returns the URL of a track, from its a=control line. Servers expect a relative one at the very end of the
// presentation's URL, even after a query, and not resolved as RFC 3986 has it.
func (u URL) track(control string) URL {
	origin, path := cutOrigin(control)
	switch {
	case origin != "": // A camera often names an address that it once had, or none at all.
		u.path = path
	case control == "" || control == "*":
	case strings.HasSuffix(u.path, "/") || control[0] == '/' || control[0] == '?':
		u.path += control
	default:
		u.path += "/" + control
	}
	return u
}
