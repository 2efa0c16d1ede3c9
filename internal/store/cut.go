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

// Plan finds the frames that show a stream from q.From to q.To.
func (s *Store) Plan(ctx context.Context, q report.Query) (*Cut, error) {
	return s.plan(ctx, q.Stream, span{from: q.From, to: q.To})
}

func (s *Store) plan(ctx context.Context, stream string, want span) (*Cut, error) {
	segments, err := s.segmentsNear(ctx, stream, want)
	if err != nil {
		return nil, err
	}
	if err := checkJoinable(slices.DeleteFunc(slices.Clone(segments), want.misses)); err != nil {
		return nil, err
	}
	parts := make([]part, len(segments))
	for i, r := range segments {
		if parts[i], err = s.planPart(ctx, r, want); err != nil {
			return nil, err
		}
	}

	// The B-frames that lead an open group of pictures are shown between two
	// segments. They are in the second, and are built on the first.
	c := &Cut{store: s}
	for i, p := range parts {
		p.joined = len(c.parts) > 0 && p.follows(&c.parts[len(c.parts)-1])
		needed := len(p.shown) > 0
		switch {
		case p.End.Before(want.from):
			needed = needed && i+1 < len(parts) && parts[i+1].follows(&p) && parts[i+1].leadsInto(want)
		case want.misses(p.Recording):
			needed = needed && p.joined
		}
		if needed {
			c.parts = append(c.parts, p)
		}
	}
	if len(c.parts) == 0 {
		return nil, errNoRecording(stream)
	}
	return c, nil
}

func errNoRecording(stream string) error {
	return fmt.Errorf("no recording of stream %q at that time: %w", stream, ErrNothing)
}

// segmentsNear returns the segments that may have a part in a span.
func (s *Store) segmentsNear(ctx context.Context, stream string, want span) ([]report.Recording, error) {
	if stream == "" {
		return nil, nil
	}
	q := report.Query{Stream: stream}
	if !want.from.IsZero() {
		q.From = want.from.Add(-leadRoom)
	}
	if !want.to.IsZero() {
		q.To = want.to.Add(leadRoom)
	}
	segments, err := s.playable(ctx, q)
	slices.SortFunc(segments, func(a, b report.Recording) int { return cmp.Compare(a.ID, b.ID) })
	return segments, err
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
		c.store.readSegment(ctx, &p.Recording, func(f *ingest.Frame, at time.Time) bool {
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
			return errors.Join(fmt.Errorf("recording %d could be read no further", p.ID), c.store.whyUnreadable(&p.Recording))
		}
	}
	return nil
}
