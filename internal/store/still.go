package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"regexp"
	"strconv"
	"time"

	"golang.org/x/image/draw"

	"example.org/mpsd/decode"
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/memregions"
)

var sizePattern = regexp.MustCompile(`^(\d*)(?:[xX](\d*))?$`)

// ParseSize reads WIDTHxHEIGHT. A side that is left out is 0.
func ParseSize(text string) (size image.Point, err error) {
	if m := sizePattern.FindStringSubmatch(text); m != nil {
		size.X, _ = strconv.Atoi(m[1]) // an overflow gives the largest int
		size.Y, _ = strconv.Atoi(m[2])
		if max(size.X, size.Y) <= ingest.MaxPictureSide {
			return size, nil
		}
	}
	return size, fmt.Errorf("%q is not a size: write 640x360, 640 or x360, up to %d", text, ingest.MaxPictureSide)
}

// Still decodes the picture that a stream showed at a time, or with the zero
// time its last. A side of size that is 0 follows the picture's proportions.
func (s *Store) Still(ctx context.Context, stream string, at time.Time, size image.Point, memory *memregions.Regions) (image.Image, error) {
	cut, at, err := s.planStill(ctx, stream, at)
	if err != nil {
		return nil, err
	}
	full, err := cut.lastPicture(ctx, at, memory)
	if err != nil {
		return nil, err
	}
	return scale(full, size), nil
}

// planStill returns the frames for a still, and the time by which it was shown.
func (s *Store) planStill(ctx context.Context, stream string, at time.Time) (*Cut, time.Time, error) {
	// Matroska keeps only milliseconds. Some frames more are decoded, because
	// FFmpeg does not drain pictures that closely follow a recovery point.
	plan := func(at time.Time) (*Cut, time.Time, error) {
		want := span{from: at, to: at.Add(time.Millisecond), beyond: 500 * time.Millisecond}
		cut, err := s.plan(ctx, stream, want)
		return cut, want.to, err
	}
	if !at.IsZero() {
		if cut, by, err := plan(at); !errors.Is(err, ErrNothing) {
			return cut, by, err
		}
	}
	// The last picture stays on the screen for a moment.
	last, err := s.playable(ctx, report.Query{Stream: stream, To: at, Limit: 1})
	if len(last) == 0 || at.Sub(last[0].End) > maxDrift {
		return nil, at, cmp.Or(err, errNoRecording(stream))
	}
	return plan(last[0].End)
}

func scale(full *image.YCbCr, size image.Point) image.Image {
	if size == (image.Point{}) {
		return full
	}
	w, h := full.Rect.Dx(), full.Rect.Dy()
	side := func(given, proportional int) int {
		return min(max(cmp.Or(given, proportional), 1), ingest.MaxPictureSide)
	}
	out := image.NewRGBA(image.Rect(0, 0, side(size.X, size.Y*w/h), side(size.Y, size.X*h/w)))
	draw.BiLinear.Scale(out, out.Rect, full, full.Rect, draw.Src, nil)
	return out
}

// lastPicture decodes the cut, and copies the last picture shown by a time.
func (c *Cut) lastPicture(ctx context.Context, by time.Time, memory *memregions.Regions) (*image.YCbCr, error) {
	// Where the clock stepped back, the later recording counts.
	from := len(c.parts) - 1
	for c.parts[from].joined { // the first never is
		from--
	}
	c.parts = c.parts[from:]
	var decoder *decode.Decoder
	var best decode.Output
	keep := func(outputs []decode.Output) {
		for _, out := range outputs {
			if out.ID > by.UnixMicro() || out.ID < best.ID {
				out.Picture.Release()
				continue
			}
			if best.Picture != nil {
				best.Picture.Release()
			}
			best = out
		}
	}
	err := c.each(ctx, func(f *ingest.Frame, at time.Time) (err error) {
		if decoder == nil {
			if decoder, err = decode.New(f.Format, 1, memory); err != nil {
				return err
			}
		}
		outputs, _ := decoder.Decode(f.Data, at.UnixMicro()) // an earlier picture then serves
		keep(outputs)
		return nil
	})
	if decoder != nil {
		keep(decoder.Drain())
		decoder.Close()
	}
	if best.Picture == nil {
		return nil, cmp.Or(err, errors.New("the recording gives no picture at that time"))
	}
	defer best.Picture.Release()
	w, h := best.Picture.Size()
	return av.Resize(&best.Picture.Image, w, h), nil
}
