package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/report"
)

// visitor gets frames in decoding order, with the time at which each is shown,
// and returns false to stop. The frame is only lent.
type visitor func(f *ingest.Frame, at time.Time) bool

// segmentSink is an ingest.Sink for one segment.
type segmentSink struct {
	visit  visitor
	stop   func()
	start  time.Time
	origin *time.Duration // the first frame's PTS
}

func (k *segmentSink) Frame(f ingest.Frame) {
	if k.origin == nil {
		k.origin = new(f.PTS)
	}
	if f.Fault == ingest.Intact && !k.visit(&f, k.start.Add(f.PTS-*k.origin)) {
		k.stop()
	}
}
func (*segmentSink) Pause()       {}
func (*segmentSink) Notice(error) {}

// readSegment visits what can be read of a segment: it may still be growing,
// have been cut by a crash, or have just been pruned.
func (s *Store) readSegment(r *report.Recording, visit visitor) {
	source, err := ingest.Open(s.Path(r.File), ingest.Options{Unpaced: true})
	if err != nil {
		return
	}
	defer source.Close()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	_ = source.Run(ctx, &segmentSink{visit: visit, stop: stop, start: r.Start})
}

// Cut is a range of one stream's recordings, widened to begin at a key frame.
type Cut struct {
	store    *Store
	segments []report.Recording
	counts   []int       // of the frames in each, when the cut was planned
	times    []time.Time // of all those frames
	first    int         // the cut's first frame among them
	end      int
}

// Plan finds the frames that show a stream from q.From to q.To.
func (s *Store) Plan(q report.Query) (*Cut, error) {
	segments, err := s.Recordings(report.Query{Stream: q.Stream, From: q.From, To: q.To})
	if err != nil {
		return nil, err
	}
	c := &Cut{store: s, segments: segments, counts: make([]int, len(segments))}
	for i := range segments {
		if r := &segments[i]; r.Codec != segments[0].Codec {
			return nil, fmt.Errorf("the stream changes from %s to %s at %s: export each side by itself", segments[0].Codec, r.Codec, r.Start.Format(time.RFC3339Nano))
		}
		s.readSegment(&segments[i], func(f *ingest.Frame, at time.Time) bool {
			if isKey(f) && !at.After(q.From) {
				c.first = len(c.times)
			}
			if c.times, c.counts[i] = append(c.times, at), c.counts[i]+1; q.To.IsZero() || !at.After(q.To) {
				c.end = len(c.times)
			}
			return q.To.IsZero() || at.Sub(q.To) < 2*maxDrift
		})
	}
	if q.Stream == "" || c.end <= c.first {
		return nil, fmt.Errorf("no recording of stream %q in that time: %w", q.Stream, ErrNothing)
	}
	return c, nil
}

// keeps leaves out the frames that lead the first group, which cannot be decoded.
func (c *Cut) keeps(i int) bool {
	return i >= c.first && i < c.end && !c.times[i].Before(c.times[c.first])
}

// each visits the frames of the cut.
func (c *Cut) each(visit func(f *ingest.Frame, at time.Time) error) (err error) {
	next := 0
	for i := range c.segments {
		n, end := next, next+c.counts[i]
		if next = end; err == nil && end > max(n, c.first) && n < c.end {
			c.store.readSegment(&c.segments[i], func(f *ingest.Frame, at time.Time) bool {
				if c.keeps(n) {
					err = visit(f, at)
				}
				n++
				return err == nil && n < min(end, c.end)
			})
			if err == nil && n < min(end, c.end) {
				err = fmt.Errorf("recording %d was deleted while it was being read", c.segments[i].ID)
			}
		}
	}
	return err
}

// Export writes the cut without re-encoding, in the container that the extension
// of name calls for, and returns the number of frames.
func (c *Cut) Export(w io.Writer, name string) (frames int, err error) {
	if c.segments[0].Codec == string(ingest.JPEG) && strings.EqualFold(filepath.Ext(name), ".ts") {
		return 0, errors.New("a transport stream cannot hold JPEG video: export to a .mkv")
	}
	// Decoding times are the presentation times in order, made early enough.
	origin := c.times[c.first]
	var pts []time.Duration
	for i, at := range c.times {
		if c.keeps(i) {
			pts = append(pts, at.Sub(origin))
		}
	}
	dts, early := slices.Sorted(slices.Values(pts)), time.Duration(0)
	for i := range dts {
		if i > 0 {
			dts[i] = max(dts[i], dts[i-1]+time.Millisecond)
		}
		early = max(early, dts[i]-pts[i])
	}

	var muxer *av.Muxer
	err = c.each(func(f *ingest.Frame, _ time.Time) (err error) {
		if muxer == nil {
			if muxer, err = av.NewMuxer(w, name, trackOf(f)); err != nil {
				return err
			}
		}
		frames++
		return muxer.Write(f.Data, pts[frames-1], dts[frames-1]-early, isKey(f))
	})
	if muxer != nil {
		err = errors.Join(err, muxer.Close())
	}
	return frames, err
}
