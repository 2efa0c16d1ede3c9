package login_test

import (
	"crypto/md5"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/icholy/digest"

	"example.org/mpsd/internal/login"
	"example.org/mpsd/internal/testkit"
)

func newLogin() *login.Login { return login.New(url.UserPassword("Mufasa", "CircleOfLife")) }

func TestDigestGivesTheResponseOfRFC2069(t *testing.T) {
	const (
		nonce = "dcd98b7102dd2f0e8b11d0f600bfb0c093"
		want  = `response="1949323746fe6a43ef61f9606e7febea"`
	)
	for _, headers := range [][]string{
		{`Digest realm="testrealm@host.com", nonce="` + nonce + `"`},
		{`digest Realm=testrealm@host.com Nonce = ` + nonce + `,`},
		{`Basic realm="other", Digest realm="testrealm@host\.com",nonce="` + nonce + `", odd`},
		{`Digest realm="testrealm@host.com", nonce="` + nonce + `", qop=""`, `Bearer realm="other"`},
		{`Digest realm="x", nonce="y", algorithm=ROT13`, `Digest realm="testrealm@host.com", nonce=` + nonce},
	} {
		l := newLogin()
		if !l.Challenge(headers) {
			t.Errorf("%q was not answered", headers)
		}
		if got := l.Authorization("GET", "/dir/index.html"); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", headers, got, want)
		}
	}
}

// Another implementation is the judge. It lacks the session algorithms, but takes their secret ready made.
func TestEveryAlgorithmAgreesWithAnotherImplementation(t *testing.T) {
	const realm = `a "b"`
	for _, algorithm := range []string{"MD5", "SHA-256", "SHA-512-256", "MD5-sess"} {
		for _, qop := range []string{"auth", "auth-int"} {
			challenge := &digest.Challenge{
				Realm: realm, Nonce: "n", Opaque: "o", Algorithm: algorithm, QOP: []string{qop},
			}
			l := newLogin()
			l.Challenge([]string{challenge.String()})
			got, err := digest.ParseCredentials(l.Authorization("GET", "/"))
			testkit.Must(t, err)

			opt := digest.Options{
				Method: "GET", URI: "/", Username: "Mufasa", Password: "CircleOfLife", Cnonce: got.Cnonce,
			}
			if algorithm == "MD5-sess" {
				challenge.Algorithm = "MD5"
				secret := md5.Sum([]byte("Mufasa:" + realm + ":CircleOfLife"))
				opt.A1 = fmt.Sprintf("%x", md5.Sum(fmt.Appendf(nil, "%x:n:%s", secret, got.Cnonce)))
			}
			want, err := digest.Digest(challenge, opt)
			testkit.Must(t, err)
			if want.Algorithm = algorithm; *got != *want {
				t.Errorf("got %+v, want %+v", got, want)
			}
		}
	}
}

func TestARealmIsQuotedBackInItsOwnEncoding(t *testing.T) {
	const realm = "realm=\"cam\xe9ra\""
	l := newLogin()
	l.Challenge([]string{"Digest nonce=n, " + realm})
	if got := l.Authorization("GET", "/"); !strings.Contains(got, realm) {
		t.Errorf("got %q", got)
	}
}

func TestEachNonceIsCountedFromOne(t *testing.T) {
	l := newLogin()
	for _, nonce := range []string{"a", "b"} {
		l.Challenge([]string{`Digest realm="r", qop="auth-int, auth", nonce=` + nonce})
		for _, want := range []string{"qop=auth, nc=00000001", "qop=auth, nc=00000002"} {
			if got := l.Authorization("PLAY", "/"); !strings.Contains(got, want) {
				t.Errorf("got %s, want %s", got, want)
			}
		}
		l.Passed()
	}
}

func TestARefusedRequestIsRepeatedOnlyForAReason(t *testing.T) {
	const (
		basic = `Basic realm="r"`
		md5   = `Digest realm="r", nonce="n"`
		stale = md5 + ", stale=TRUE"
		both  = md5 + ", algorithm=SHA-256, " + md5
	)
	// In each row, the last challenge is the first that gets no repeat.
	for _, challenges := range [][]string{
		{"Negotiate"},
		{basic, basic},
		{md5, md5},
		{md5, basic},
		{basic, md5, md5},
		{both, both, both},
		{md5, stale, stale, stale},
	} {
		l := newLogin()
		for i, challenge := range challenges {
			want := i < len(challenges)-1
			if got := l.Challenge([]string{challenge}); got != want {
				t.Errorf("%q: challenge %d gives %v, want %v", challenges, i, got, want)
			}
		}
	}
}

func TestThePasswordIsSentOnlyWhenAskedFor(t *testing.T) {
	l := newLogin()
	if got := l.Authorization("GET", "/"); got != "" {
		t.Errorf("got %q before any challenge", got)
	}
	l.Challenge([]string{"Basic"})
	const want = "Basic TXVmYXNhOkNpcmNsZU9mTGlmZQ=="
	if got := l.Authorization("GET", "/"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if nobody := login.New(nil); nobody.Challenge([]string{"Basic"}) || nobody.Authorization("GET", "/") != "" {
		t.Error("a challenge was answered with no user")
	}
}

func FuzzChallenge(f *testing.F) {
	f.Add(`Digest realm="r", nonce="n", qop="auth", algorithm=MD5, stale=true`, `Basic realm="r"`)
	f.Fuzz(func(t *testing.T, first, second string) {
		l := newLogin()
		for _, header := range []string{first, second} {
			repeat := l.Challenge([]string{header})
			if got := l.Authorization("GET", "/"); strings.ContainsAny(got, "\r\n") || repeat && got == "" {
				t.Errorf("%q is answered with %q", header, got)
			}
		}
	})
}
