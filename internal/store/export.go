package store

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/av"
)

// longestGap is the most of a break in the recording that an export keeps.
// MP4 cannot show one frame for many hours.
const longestGap = time.Hour

// Export writes the cut without re-encoding, in the container that the extension
// of name calls for, and returns the number of frames.
func (c *Cut) Export(ctx context.Context, w io.Writer, name string) (frames int, err error) {
	if c.parts[0].Codec == string(ingest.JPEG) && strings.EqualFold(filepath.Ext(name), ".ts") {
		return 0, errors.New("a transport stream cannot hold JPEG video: export to a .mkv")
	}
	pts := c.presentationTimes()
	dts := decodingTimes(pts)
	var muxer *av.Muxer
	err = c.each(ctx, func(f *ingest.Frame, at time.Time) (err error) {
		if muxer == nil {
			if muxer, err = av.NewMuxer(w, name, trackOf(c.parts[0].Stream, f, at)); err != nil {
				return err
			}
		}
		frames++
		return muxer.Write(f.Data, pts[frames-1], dts[frames-1], isKey(f))
	})
	if muxer != nil {
		err = errors.Join(err, muxer.Close())
	}
	return frames, err
}

// presentationTimes puts the frames on one timeline from 0. Where the clock
// stepped back, a segment follows the one before and does not overlap it.
func (c *Cut) presentationTimes() (pts []time.Duration) {
	const usualPeriod = 40 * time.Millisecond
	var shift, latest time.Duration
	for _, p := range c.parts {
		for i, offset := range p.shown {
			if !p.keeps(i) {
				continue
			}
			at := p.Start.Sub(c.parts[0].Start) + offset
			switch gap := at + shift - latest; {
			case len(pts) == 0:
				shift = -at
			case i == p.first && gap <= 0:
				shift += usualPeriod - gap
			case gap > longestGap:
				shift += longestGap - gap
			}
			pts, latest = append(pts, at+shift), max(latest, at+shift)
		}
	}
	return pts
}

// decodingTimes returns the presentation times in order, made early enough.
func decodingTimes(pts []time.Duration) []time.Duration {
	dts, early := slices.Sorted(slices.Values(pts)), time.Duration(0)
	for i := range dts {
		if i > 0 {
			dts[i] = max(dts[i], dts[i-1]+time.Millisecond)
		}
		early = max(early, dts[i]-pts[i])
	}
	for i := range dts {
		dts[i] -= early
	}
	return dts
}
