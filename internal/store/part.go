package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
)

// span is the time that a cut is to show. A zero time leaves its side open.
type span struct {
	from, to time.Time
	beyond   time.Duration // more to take, if the last segment has it
}

func (s span) reaches(at time.Time) bool { return s.to.IsZero() || !at.After(s.to) }

func (s span) misses(r report.Recording) bool { return r.End.Before(s.from) || !s.reaches(r.Start) }

// part is the frames that a cut takes from one segment.
type part struct {
	report.Recording
	shown  []time.Duration // after Start, for each frame up to the last that is taken
	first  int             // the key frame to begin at
	joined bool            // the cut holds the frames just before that
}

// keeps leaves out leading frames that could not be decoded.
func (p *part) keeps(i int) bool {
	return i >= p.first && (p.joined || p.shown[i] >= p.shown[p.first])
}

// follows reports whether p goes on where another part ends.
func (p *part) follows(before *part) bool {
	if len(p.shown) == 0 || p.first > 0 || p.Codec != before.Codec || p.Width != before.Width || p.Height != before.Height {
		return false
	}
	gap := p.Start.Add(slices.Min(p.shown)).Sub(before.End)
	return gap <= leadRoom && gap >= -2*maxDrift
}

// leadsInto reports whether a span begins among the frames that lead p.
func (p *part) leadsInto(want span) bool { return p.Start.After(want.from) && slices.Min(p.shown) < 0 }

// planPart reads a segment's times. It fails if frames that the index promises
// for the span cannot be read.
func (s *Store) planPart(ctx context.Context, r report.Recording, want span) (part, error) {
	p, end, reached := part{Recording: r}, 0, r.Start
	s.readSegment(ctx, &r, func(f *ingest.Frame, at time.Time) bool {
		if isKey(f) && !at.After(want.from) {
			p.first = len(p.shown)
		}
		p.shown, reached = append(p.shown, at.Sub(r.Start)), at
		if want.reaches(at) || end > 0 && want.reaches(at.Add(-want.beyond)) {
			end = len(p.shown)
		}
		return want.reaches(at.Add(-2 * maxDrift)) // frames come out of order
	})
	if ctx.Err() != nil {
		return part{}, ctx.Err()
	}
	if int64(len(p.shown)) < r.Frames && want.reaches(reached) && !want.misses(r) {
		if _, err := s.Recording(ctx, r.ID); !errors.Is(err, ErrNothing) { // or else it has just been pruned
			return part{}, fmt.Errorf("a recording gives only %d of its %d frames, so export to %s or from %s: %w", len(p.shown), r.Frames,
				reached.Add(-time.Millisecond).Format(time.RFC3339Nano), r.End.Add(time.Millisecond).Format(time.RFC3339Nano), s.whyUnreadable(&r))
		}
	}
	if p.first >= end {
		end = 0
	}
	p.shown = p.shown[:end]
	return p, nil
}
