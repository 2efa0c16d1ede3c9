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

const (
	// maxGap is the most of a gap in the recording that an export keeps. MP4 cannot show one frame for many hours.
	maxGap = time.Hour
	// nominalPeriod is the time that an export puts between two segments whose own times overlap.
	nominalPeriod = 40 * time.Millisecond
)

// Export writes the clip without re-encoding it, in the container that the extension of name calls for. It returns the
// number of frames.
func (c *Clip) Export(ctx context.Context, w io.Writer, name string) (frames int, err error) {
	isJPEG := c.parts[0].Codec == string(ingest.JPEG)
	if isJPEG && strings.EqualFold(filepath.Ext(name), ".ts") {
		return 0, errors.New("a transport stream cannot hold JPEG video: export to a .mkv")
	}
	pts := c.presentationTimes()
	dts := decodingTimes(pts)

	var muxer *av.Muxer // It is made at the first frame, whose headers it needs.
	err = c.forEachFrame(ctx, func(f *ingest.Frame, at time.Time) (err error) {
		if muxer == nil {
			if muxer, err = av.NewMuxer(w, name, muxerTrack(c.parts[0].Stream, f, at)); err != nil {
				return err
			}
		}
		i := frames
		frames++
		return muxer.Write(f.Data, pts[i], dts[i], isKey(f))
	})
	if muxer != nil {
		err = errors.Join(err, muxer.Close())
	}
	return frames, err
}

// presentationTimes returns the PTS of each of the clip's frames in decoding order, on one timeline that begins at 0.
func (c *Clip) presentationTimes() []time.Duration {
	var pts []time.Duration
	var shift time.Duration  // Adding this to a frame's recorded time gives its PTS.
	var latest time.Duration // This is the greatest PTS so far.
	for _, p := range c.parts {
		for i, offset := range p.offsets {
			if !p.keeps(i) {
				continue
			}
			recorded := p.Start.Sub(c.parts[0].Start) + offset
			gap := recorded + shift - latest
			if i == p.first {
				gap += p.earliest() - offset // Leading frames close the gap before their key frame.
			}
			switch {
			case len(pts) == 0:
				shift = -recorded
			case i == p.first && gap <= 0:
				// The clock stepped back. The segment must follow the one before, and not overlap it.
				shift += nominalPeriod - gap
			case gap > maxGap:
				shift += maxGap - gap
			}
			pts = append(pts, recorded+shift)
			latest = max(latest, recorded+shift)
		}
	}
	return pts
}

// decodingTimes makes up the DTS that a segment does not keep. A muxer needs them to rise strictly, and none to lie
// after its frame's PTS. So they are the PTS in order, at least a millisecond apart, and moved just early enough.
func decodingTimes(pts []time.Duration) []time.Duration {
	dts := slices.Sorted(slices.Values(pts))
	var reorderDelay time.Duration
	for i := range dts {
		if i > 0 {
			dts[i] = max(dts[i], dts[i-1]+time.Millisecond)
		}
		reorderDelay = max(reorderDelay, dts[i]-pts[i])
	}
	for i := range dts {
		dts[i] -= reorderDelay
	}
	return dts
}
