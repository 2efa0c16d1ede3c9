// Package textfile reads text files as people and their editors save them.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Read returns the text of a file of at most limit bytes, as [Decode] gives it.
func Read(path string, limit int64) (string, error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%s: no such file: check the path", path)
	}
	if err != nil {
		return "", err
	}
	defer f.Close()
	raw, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return "", err
	}
	if int64(len(raw)) > limit {
		return "", fmt.Errorf("%s is larger than the limit of %d bytes: is it the right file?", path, limit)
	}
	return Decode(raw), nil
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode turns UTF-8 or UTF-16, with or without a byte-order mark, into UTF-8
// with plain line ends. Bytes of any other encoding pass through.
func Decode(raw []byte) string {
	var fallback transform.Transformer = transform.Nop
	// Our formats begin with ASCII, so a zero byte there means UTF-16.
	switch bytes.IndexByte(raw[:min(len(raw), 2)], 0) {
	case 0:
		fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case 1:
		fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	if text, _, err := transform.Bytes(unicode.BOMOverride(fallback), raw); err == nil {
		raw = text
	}
	return lineEnds.Replace(strings.TrimRight(strings.TrimLeft(string(raw), "\ufeff"), "\x1a\x00"))
}

// CheckUTF8 names the first line of text that is in a legacy code page, where
// a guess could silently change a name or a path.
func CheckUTF8(text string) error {
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return fmt.Errorf("line %d is not UTF-8: save the file as UTF-8", i+1)
		}
	}
	return nil
}
