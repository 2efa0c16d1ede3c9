package ingest

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
)

// loginURL is a camera's URL with its login taken out. The two are parsed apart, because people do not escape the
// characters in their passwords.
type loginURL struct {
	anonymous string
	// user is nil if the URL has no login.
	user *url.Userinfo
	// redacted is the whole URL with its secrets hidden.
	redacted string
}

func splitLogin(location string) loginURL {
	u := loginURL{anonymous: location, redacted: Redact(location)}
	if prefix, login, rest, hasLogin := cutLogin(location); hasLogin {
		user, password, _ := strings.Cut(login, ":")
		u.anonymous = prefix + rest
		u.user = url.UserPassword(unescape(user), unescape(password))
	}
	return u
}

// unescape undoes percent-encoding. Text that is not validly escaped is taken as it stands.
func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// explain words the end of a connection, with a remedy if one is known. The status is that of a refusal, or 0.
func (u loginURL) explain(err error, status int) string {
	advice := certificateAdvice(err)
	switch {
	case isLoginRefused(status):
		advice = ": check the user name and password"
	case status == http.StatusNotFound:
		advice = ": check the path"
	}
	return fmt.Sprintf("%s: %s%s", u.redacted, redactParameters(err.Error()), advice)
}

func isLoginRefused(status int) bool {
	return status == http.StatusUnauthorized || status == http.StatusForbidden
}

func loginLeftBehind(host string) error {
	return fmt.Errorf("the server redirects to %q, which wants a login, and a login is never sent to another host: "+
		"name that host in the URL", host)
}
