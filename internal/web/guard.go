package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// guard keeps out other hosts, and other sites' pages in the user's browser.
func (s *Server) guard(next http.Handler) http.Handler {
	return handler(func(w http.ResponseWriter, r *http.Request) error {
		h := w.Header()
		h.Set("Content-Security-Policy", "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'; form-action 'none'; base-uri 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		switch token := s.Config.HTTPToken; {
		case token == "" && !isLoopback(r.Host):
			// Another site's name can be made to resolve to 127.0.0.1.
			return statusError{http.StatusForbidden, errors.New("with no token, the host must be localhost or a loopback address")}
		case !sameOrigin(r):
			return statusError{http.StatusForbidden, errors.New("requests from other sites are refused")}
		case token != "" && r.URL.Path != "/healthz" && !hasToken(r, token):
			h.Set("WWW-Authenticate", `Basic realm="mpsd: any user name, with the token as the password"`)
			return statusError{http.StatusUnauthorized, errors.New("send the token as \"Authorization: Bearer TOKEN\"")}
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
		next.ServeHTTP(w, r)
		return nil
	})
}

func isLoopback(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}

func sameOrigin(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	u, err := url.Parse(origin)
	return origin == "" || err == nil && strings.EqualFold(u.Host, r.Host)
}

// hasToken also takes Basic login, which a browser asks for by itself and then
// sends with images too.
func hasToken(r *http.Request, token string) bool {
	scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		_, given, _ = r.BasicAuth()
	}
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(a[:], b[:]) == 1
}
