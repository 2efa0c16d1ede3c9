package textfile

import (
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestTextBecomesUTF8WithPlainLineEnds(t *testing.T) {
	for name, c := range map[string]struct{ raw, want string }{
		"nothing":                   {raw: "", want: ""},
		"one byte":                  {raw: "a", want: "a"},
		"UTF-8":                     {raw: "aé\n", want: "aé\n"},
		"UTF-8 with a mark":         {raw: "\xef\xbb\xbfaé", want: "aé"},
		"UTF-8 with two marks":      {raw: "\xef\xbb\xbf\xef\xbb\xbfaé", want: "aé"},
		"little-endian UTF-16":      {raw: "a\x00\xe9\x00\r\x00\n\x00", want: "aé\n"},
		"big-endian UTF-16":         {raw: "\x00a\x00\xe9", want: "aé"},
		"little-endian with a mark": {raw: "\xff\xfea\x00\xe9\x00", want: "aé"},
		"big-endian with a mark":    {raw: "\xfe\xff\x00a\x00\xe9", want: "aé"},
		"Latin-1":                   {raw: "caf\xe9", want: "caf\xe9"},
		"mixed line ends":           {raw: "a\r\nb\rc\r\r\nd\r\re", want: "a\nb\nc\nd\n\ne"},
		"padding":                   {raw: "ab\n\x1a\x00\x00", want: "ab\n"},
	} {
		if got := Decode([]byte(c.raw)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAFileIsReadUpToItsLimit(t *testing.T) {
	path := testkit.WriteFile(t, "a.txt", []byte("ab\r\n"))
	if got, err := Read(path, 4); err != nil || got != "ab\n" {
		t.Errorf("at the limit: got %q, %v; want %q", got, err, "ab\n")
	}
	_, err := Read(path, 3)
	checkError(t, err, path+" is larger than the limit of 3 bytes")
}

func TestAMissingFileIsNamed(t *testing.T) {
	path := t.TempDir() + "/missing.txt"
	_, err := Read(path, 4)
	checkError(t, err, path+": no such file")
}

func TestTheFirstLineThatIsNotUTF8IsNamed(t *testing.T) {
	testkit.Must(t, CheckUTF8("café\n"))
	checkError(t, CheckUTF8("café\n\ncaf\xe9\n\xe9"), "line 3 is not UTF-8")
}

func checkError(t *testing.T, err error, wantPrefix string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), wantPrefix) {
		t.Errorf("got %v, want an error that starts with %q", err, wantPrefix)
	}
}
