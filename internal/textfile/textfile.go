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
	var raw bytes.Buffer
	if info, err := f.Stat(); err == nil {
		// A buffer that grows by steps would take several times the size of a large file.
		raw.Grow(int(min(info.Size(), limit)) + bytes.MinRead)
	}
	if _, err := raw.ReadFrom(io.LimitReader(f, limit+1)); err != nil {
		return "", err
	}
	if int64(raw.Len()) > limit {
		return "", fmt.Errorf("%s is larger than the limit of %d bytes: is it the right file?", path, limit)
	}
	return Decode(raw.Bytes()), nil
}

// lineEnds turns every kind of line end into "\n". The first kind is "\r\n" that has been converted a second time.
var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

const (
	byteOrderMark = "\ufeff"
	// endPadding holds the characters that may follow the text: the end-of-file mark of DOS, and zero.
	endPadding = "\x1a\x00"
)

// Decode turns UTF-8 or UTF-16, with or without a byte-order mark, into UTF-8
// with plain line ends. Bytes of any other encoding pass through.
func Decode(raw []byte) string {
	text := string(raw)
	// String copies nothing more if the decoder changes nothing, which is the usual case.
	if decoded, _, err := transform.String(unicode.BOMOverride(guessDecoder(raw)), text); err == nil {
		text = decoded
	}
	text = strings.TrimLeft(text, byteOrderMark) // The decoder removes only the first mark.
	text = strings.TrimRight(text, endPadding)
	if !strings.Contains(text, "\r") {
		return text
	}
	return lineEnds.Replace(text)
}

// guessDecoder returns the decoder for text that has no byte-order mark. All of mpsd's formats begin with ASCII, so a
// zero among the first two bytes is the high byte of a UTF-16 character.
func guessDecoder(raw []byte) transform.Transformer {
	switch bytes.IndexByte(raw[:min(len(raw), 2)], 0) {
	case 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case 1:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	default:
		return transform.Nop
	}
}

// CheckUTF8 returns an error that names the first line of text that is not UTF-8. Such text is refused, because a
// wrong guess at its code page would silently change a name or a path.
func CheckUTF8(text string) error {
	number := 0
	for line := range strings.Lines(text) {
		number++
		if !utf8.ValidString(line) {
			return fmt.Errorf("line %d is not UTF-8: save the file as UTF-8", number)
		}
	}
	return nil
}
