package login

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"hash"
	"net/url"
	"strings"
)

// sessionSuffix ends the name of an algorithm that mixes both nonces into the user's secret.
const sessionSuffix = "-SESS"

// newHash returns nil if the challenge's algorithm is unknown.
func (c *challenge) newHash() hash.Hash {
	switch strings.TrimSuffix(strings.ToUpper(c.algorithm), sessionSuffix) {
	case "", "MD5":
		return md5.New()
	case "SHA-256":
		return sha256.New()
	case "SHA-512-256":
		return sha512.New512_256()
	}
	return nil
}

func (c *challenge) digest(parts ...string) string {
	h := c.newHash()
	h.Write([]byte(strings.Join(parts, ":")))
	return hex.EncodeToString(h.Sum(nil))
}

// answer returns the Authorization header for a request with no body, as in section 3.4 of RFC 7616. The count is that
// of the requests that have used the nonce, including this one.
func (c *challenge) answer(user *url.Userinfo, method, uri string, count int) string {
	password, _ := user.Password()
	clientNonce := rand.Text()
	nonceCount := fmt.Sprintf("%08x", count)
	isSession := strings.HasSuffix(strings.ToUpper(c.algorithm), sessionSuffix)

	secret := c.digest(user.Username(), c.realm, password)
	if isSession {
		secret = c.digest(secret, c.nonce, clientNonce)
	}
	request := c.digest(method, uri)
	if c.qop == "auth-int" {
		request = c.digest(method, uri, c.digest(""))
	}
	response := c.digest(secret, c.nonce, request)
	if c.qop != "" {
		response = c.digest(secret, c.nonce, nonceCount, clientNonce, c.qop, request)
	}

	items := []string{
		quoted("username", user.Username()), quoted("realm", c.realm), quoted("nonce", c.nonce),
		quoted("uri", uri), quoted("response", response),
	}
	if c.algorithm != "" {
		items = append(items, "algorithm="+c.algorithm)
	}
	if c.opaque != "" {
		items = append(items, quoted("opaque", c.opaque))
	}
	if c.qop != "" || isSession {
		items = append(items, quoted("cnonce", clientNonce))
	}
	if c.qop != "" {
		items = append(items, "qop="+c.qop, "nc="+nonceCount)
	}
	return "Digest " + strings.Join(items, ", ")
}

// quoting leaves all other bytes as they are, since a realm may be in any encoding.
var quoting = strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\r", " ", "\n", " ")

func quoted(name, value string) string { return name + `="` + quoting.Replace(value) + `"` }
