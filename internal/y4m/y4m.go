// Package y4m writes pictures as YUV4MPEG2, which ffmpeg and ffplay read from a pipe.
package y4m

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"example.org/mpsd/client"
)

// ColorSpace returns the name that Y4M has for a picture's format, if it has one.
func ColorSpace(p *client.Picture) (name string, ok bool) {
	format := strings.TrimSuffix(p.Format, "le")
	if depth, isGrey := strings.CutPrefix(format, "gray"); isGrey {
		return "mono" + depth, true
	}
	layout, isYUV := strings.CutPrefix(format, "yuv")
	switch {
	case !isYUV || strings.HasPrefix(layout, "440"):
		return "", false
	case layout == "420p" && p.FullRange:
		return "420jpeg", true
	case layout == "420p":
		return "420mpeg2", true
	}
	return strings.TrimSuffix(layout, "p"), true
}

// Writer writes one file, whose pictures must all have the size and the format of the first.
type Writer struct {
	out           *bufio.Writer
	width, height int
	format        string
}

// NewWriter prepares a file for pictures like the given one, which must have a [ColorSpace].
func NewWriter(w io.Writer, like *client.Picture, period time.Duration) *Writer {
	const pipeSize = 64 << 10
	out := bufio.NewWriterSize(w, pipeSize)
	space, _ := ColorSpace(like)
	levels := "LIMITED"
	if like.FullRange {
		levels = "FULL"
	}
	frames, seconds := frameRate(period)
	fmt.Fprintf(out, "YUV4MPEG2 W%d H%d F%d:%d Ip A0:0 C%s XCOLORRANGE=%s\n",
		like.Width, like.Height, frames, seconds, space, levels)
	return &Writer{out: out, width: like.Width, height: like.Height, format: like.Format}
}

// frameRate returns a measured period as a whole number of frames a second if it is near one, and otherwise in
// hundredths.
func frameRate(period time.Duration) (frames, seconds int) {
	rate := 1 / period.Seconds()
	if whole := math.Round(rate); math.Abs(rate-whole) < rate/2000 {
		return int(whole), 1
	}
	return int(math.Round(100 * rate)), 100
}

// Accepts reports whether a picture has the file's size and format.
func (w *Writer) Accepts(p *client.Picture) bool {
	return p.Width == w.width && p.Height == w.height && p.Format == w.format
}

// Write writes a picture that the writer accepts.
func (w *Writer) Write(p *client.Picture) error {
	_, _ = w.out.WriteString("FRAME\n") // Flush returns the first error.
	for i, plane := range p.Planes {
		for y := range plane.Height {
			_, _ = w.out.Write(p.Row(i, y))
		}
	}
	return w.out.Flush()
}
