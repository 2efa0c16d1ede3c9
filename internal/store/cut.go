package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
)

// maxCutFrames bounds the memory of a cut. It is over three days at 30 a second.
const maxCutFrames = 8_000_000

// Cut is a range of one stream's recordings, widened to begin at a key frame.
// Its parts are in the order of their recording, whatever the clock did.
type Cut struct {
	store *Store
	parts []part
}

// part is the frames that a cut takes from one segment.
type part struct {
	report.Recording
	shown      []time.Duration // after Start, for each frame up to the last that is taken
	first      int             // the key frame to begin at
	afterBreak bool            // the cut does not hold the frames before that
}

// keeps leaves out the frames that lead the first group, which cannot be decoded.
func (p *part) keeps(i int) bool {
	return i >= p.first && (!p.afterBreak || p.shown[i] >= p.shown[p.first])
}

// Plan finds the frames that show a stream from q.From to q.To.
func (s *Store) Plan(ctx context.Context, q report.Query) (*Cut, error) {
	nothing := fmt.Errorf("no recording of stream %q in that time: %w", q.Stream, ErrNothing)
	if q.Stream == "" {
		return nil, nothing
	}
	segments, err := s.Recordings(ctx, report.Query{Stream: q.Stream, From: q.From, To: q.To})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(segments, func(a, b report.Recording) int { return cmp.Compare(a.ID, b.ID) })
	if err := checkJoinable(segments); err != nil {
		return nil, err
	}
	c := &Cut{store: s}
	for _, r := range segments {
		p, err := s.planPart(ctx, r, q)
		if err != nil {
			return nil, err
		}
		if p.first < len(p.shown) {
			p.afterBreak = len(c.parts) == 0 || p.first > 0
			c.parts = append(c.parts, p)
		}
	}
	if len(c.parts) == 0 {
		return nil, nothing
	}
	return c, nil
}

func checkJoinable(segments []report.Recording) error {
	var frames int64
	for i, r := range segments {
		if r.Codec != segments[0].Codec {
			return fmt.Errorf("the stream is %s to %s, and %s from %s: %w",
				segments[0].Codec, segments[i-1].End.Format(time.RFC3339Nano), r.Codec, r.Start.Format(time.RFC3339Nano), ErrRange)
		}
		frames += r.Frames
	}
	if frames > maxCutFrames {
		return fmt.Errorf("that is %d frames, over the limit of %d: %w", frames, maxCutFrames, ErrRange)
	}
	return nil
}

// planPart reads a segment's times. It fails if frames that the index promises
// for the range cannot be read.
func (s *Store) planPart(ctx context.Context, r report.Recording, q report.Query) (part, error) {
	p, end, reached := part{Recording: r}, 0, r.Start
	inRange := func(at time.Time) bool { return q.To.IsZero() || !at.After(q.To) }
	cause := s.readSegment(ctx, &r, func(f *ingest.Frame, at time.Time) bool {
		if isKey(f) && !at.After(q.From) {
			p.first = len(p.shown)
		}
		p.shown, reached = append(p.shown, at.Sub(r.Start)), at
		if inRange(at) {
			end = len(p.shown)
		}
		return inRange(at.Add(-2 * maxDrift)) // frames come out of order
	})
	if ctx.Err() != nil {
		return part{}, ctx.Err()
	}
	if int64(len(p.shown)) < r.Frames && inRange(reached) {
		if _, err := s.Recording(ctx, r.ID); !errors.Is(err, ErrNothing) { // or else it has just been pruned
			return part{}, fmt.Errorf("the recording from %s to %s gives only %d of its %d frames, so export each side of it: %w",
				r.Start.Format(time.RFC3339Nano), r.End.Format(time.RFC3339Nano), len(p.shown), r.Frames,
				cmp.Or(cause, fmt.Errorf("%s is damaged", s.Path(r.File))))
		}
	}
	p.shown = p.shown[:end]
	return p, nil
}

// Start returns the time of the cut's first frame.
func (c *Cut) Start() time.Time {
	p := &c.parts[0]
	return p.Start.Add(p.shown[p.first])
}

// each visits the frames of the cut.
func (c *Cut) each(ctx context.Context, visit func(f *ingest.Frame, at time.Time) error) error {
	for _, p := range c.parts {
		var err error
		n := 0
		cause := c.store.readSegment(ctx, &p.Recording, func(f *ingest.Frame, at time.Time) bool {
			if p.keeps(n) {
				err = visit(f, at)
			}
			n++
			return err == nil && n < len(p.shown)
		})
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if n < len(p.shown) {
			return errors.Join(fmt.Errorf("recording %d was deleted while it was being read", p.ID), cause)
		}
	}
	return nil
}
