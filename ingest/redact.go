package ingest

import (
	"regexp"
	"strings"
)

const redacted = "xxxxx"

// Some cameras take their login in the path or the query.
var secretParameter = regexp.MustCompile(`(?i)([?&;/_](?:pass(?:word|wd)?|pwd|token|secret|key|auth)=)[^&;]*`)

// Redact returns a location with its password hidden. It works on the text, so
// that it also hides one in a URL that does not parse.
func Redact(location string) string {
	if prefix, login, rest, ok := cutLogin(location); ok {
		if user, _, hasPassword := strings.Cut(login, ":"); hasPassword {
			location = prefix + user + ":" + redacted + "@" + rest
		}
	}
	if !strings.Contains(location, ":/") {
		return location
	}
	return secretParameter.ReplaceAllString(location, "${1}"+redacted)
}

// plainHost matches a host and the start of its path, where that cannot be part
// of a login.
var plainHost = regexp.MustCompile(`^((\d+\.\d+\.\d+\.\d+|\[[^@/]+\]|localhost|[\w-]+(\.[\w-]+){2,})(:\d+)?|[\w.-]+:8?554)/`)

// cutLogin splits a URL around "user:password@". People do not escape the
// characters in their passwords, so it ends at the last @ that is not clearly in
// the path.
func cutLogin(location string) (prefix, login, rest string, ok bool) {
	_, all, _ := strings.Cut(location, ":/")
	all = strings.TrimLeft(all, "/")
	rest = all
	for strings.Contains(rest, "@") && !plainHost.MatchString(rest) {
		_, rest, _ = strings.Cut(rest, "@")
	}
	login = strings.TrimSuffix(all[:len(all)-len(rest)], "@")
	if user, _, _ := strings.Cut(login, ":"); login == "" || strings.Contains(user, "/") {
		return "", "", "", false
	}
	return location[:len(location)-len(all)], login, rest, true
}
