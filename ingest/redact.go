package ingest

import (
	"regexp"
	"strings"
)

// redacted takes the place of a secret.
const redacted = "xxxxx"

// Redact returns a location with its password hidden. It works on the text, so that it also hides a password in a URL
// that does not parse.
func Redact(location string) string {
	if isSRT := strings.HasPrefix(strings.ToLower(location), "srt:"); isSRT {
		address, query, hasQuery := strings.Cut(location, "?")
		if hasQuery {
			return Redact(address) + "?" + redactSRTQuery(query)
		}
	}
	if prefix, login, rest, ok := cutLogin(location); ok {
		if user, _, hasPassword := strings.Cut(login, ":"); hasPassword {
			location = prefix + user + ":" + redacted + "@" + rest
		}
	}
	if !strings.Contains(location, ":/") {
		return location // This is the path of a file.
	}
	return redactParameters(location)
}

// secretParameter matches a parameter such as "&password=value", and captures all of it but the value.
var secretParameter = regexp.MustCompile(`(?i)([?&;/_][a-z-]*(?:pas|ps?w|token|secret|key|auth)[a-z-]*=)[^&;]*`)

// redactParameters hides the secrets that some cameras take in the path or the query of a URL.
func redactParameters(text string) string {
	return secretParameter.ReplaceAllString(text, "${1}"+redacted)
}

// plainSRTOption matches an option of an srt:// URL that holds no secret. A stream ID often has a login in it.
var plainSRTOption = regexp.MustCompile(`^(mode=[a-z]+|latency=\d+[a-z]*|sender=[\d.:a-f]+|pbkeylen=\d+)$`)

// redactSRTQuery hides all other options, because a passphrase may have any character and its name may be mistyped.
func redactSRTQuery(query string) string {
	var shown []string
	for option := range strings.SplitSeq(query, "&") {
		name, _, _ := strings.Cut(option, "=")
		switch {
		case plainSRTOption.MatchString(option):
			shown = append(shown, option)
		case name == "passphrase" || name == "streamid":
			shown = append(shown, name+"="+redacted)
		default:
			shown = append(shown, redacted)
		}
	}
	return strings.Join(shown, "&")
}

// These patterns match a host that cannot be mistaken for part of a login.
const (
	ipv4Pattern     = `\d+\.\d+\.\d+\.\d+`
	ipv6Pattern     = `\[[^@/]+\]`
	longNamePattern = `[\w-]+(\.[\w-]+){2,}` // A name with only one dot could be a user's, such as first.last.
	hostPattern     = `(` + ipv4Pattern + `|` + ipv6Pattern + `|localhost|` + longNamePattern + `)(:\d+)?`
	rtspPortPattern = `[\w.-]+:8?554` // Any name is a host if one of RTSP's usual ports follows it.
	// So it is if a query follows it, whose values may be e-mail addresses.
	hostAndQueryPattern = `[\w.-]+(:\d+)?(/[^@]*)?\?[\w.-]+=`
)

var (
	// hostAndPath matches text that clearly begins with a host and the start of its path or its query.
	hostAndPath = regexp.MustCompile(`^((` + hostPattern + `|` + rtspPortPattern + `)[/?]|` + hostAndQueryPattern + `)`)
	// hostAfterLogin matches what is more likely a host than the rest of a password, once a login has had its @.
	hostAfterLogin = regexp.MustCompile(`^[\w-]+((\.[\w-]+)+(:\d+)?|:\d+)[/?]`)
)

// cutLogin splits a URL into prefix + login + "@" + rest, where the login is "user:password" or "user". People do not
// escape the characters in their passwords, so the login ends at the last @ that is not clearly in the path.
func cutLogin(location string) (prefix, login, rest string, ok bool) {
	// A mistyped URL may have any number of slashes after its scheme.
	_, afterScheme, _ := strings.Cut(location, ":/")
	afterScheme = strings.TrimLeft(afterScheme, "/")
	prefix = strings.TrimSuffix(location, afterScheme)

	rest = afterScheme
	for strings.Contains(rest, "@") && !hostAndPath.MatchString(rest) {
		if _, rest, _ = strings.Cut(rest, "@"); hostAfterLogin.MatchString(rest) {
			break
		}
	}
	login = strings.TrimSuffix(afterScheme, rest)
	login = strings.TrimSuffix(login, "@")

	// A slash before the first colon shows that the @ was in a path after all.
	user, _, _ := strings.Cut(login, ":")
	if login == "" || strings.Contains(user, "/") {
		return "", "", "", false
	}
	return prefix, login, rest, true
}
