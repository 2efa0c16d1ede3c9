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

// maxDisorder is how far a frame's time may lie before that of a frame which was recorded earlier. Frames are stored in
// decoding order, and their times follow a clock that drifts.
const maxDisorder = 2 * maxDrift

// span is the time that a clip is to show, including both ends. A zero time leaves its side open.
type span struct {
	from time.Time
	to   time.Time
	// extra is how much more to take after to, from a segment that has frames before it.
	extra time.Duration
}

func (s span) endsBefore(at time.Time) bool { return !s.to.IsZero() && s.to.Before(at) }

// misses reports whether a segment lies wholly outside the span, apart from any leading frames.
func (s span) misses(r report.Recording) bool { return r.End.Before(s.from) || s.endsBefore(r.Start) }

// part is the frames that a clip takes from one segment. It numbers them from the start of the segment, in decoding
// order.
type part struct {
	report.Recording
	// offsets says how long after Start each frame is shown, up to the last that is taken. It is negative for the
	// segment's leading frames, and empty if no frame is taken.
	offsets []time.Duration
	// first is the number of the key frame at which the part begins.
	first int
	// joined says that the clip also holds the frames just before that key frame.
	joined bool
}

// keeps reports whether the clip has frame i. Leading frames can be decoded only if the part is joined.
func (p *part) keeps(i int) bool {
	if i < p.first {
		return false
	}
	leading := p.offsets[i] < p.offsets[p.first]
	return p.joined || !leading
}

// earliest returns the least offset of the frames that the clip has.
func (p *part) earliest() time.Duration {
	if p.joined {
		return slices.Min(p.offsets[p.first:])
	}
	return p.offsets[p.first]
}

// follows reports whether p goes on where another part ends, in the same format.
func (p *part) follows(previous *part) bool {
	fromItsStart := len(p.offsets) > 0 && p.first == 0
	sameFormat := p.Codec == previous.Codec && p.Width == previous.Width && p.Height == previous.Height
	if !fromItsStart || !sameFormat {
		return false
	}
	lead := -slices.Min(p.offsets)
	gap := p.Start.Add(-lead).Sub(previous.End)
	return -maxDisorder <= gap && gap <= max(usualLead, lead)
}

// leadsInto reports whether p has leading frames, and the span begins before the key frame that they lead.
func (p *part) leadsInto(want span) bool {
	return want.from.Before(p.Start) && slices.Min(p.offsets) < 0
}

// planPart reads the times of a segment's frames, and picks those that a span needs. It fails if frames that the index
// promises for the span cannot be read.
func (s *Store) planPart(ctx context.Context, r report.Recording, want span) (part, error) {
	p := part{Recording: r}
	end := 0 // The part takes the frames before this number.
	lastRead := r.Start
	s.readSegment(ctx, &r, func(f *ingest.Frame, at time.Time) bool {
		if isKey(f) && !at.After(want.from) {
			p.first = len(p.offsets)
		}
		p.offsets = append(p.offsets, at.Sub(r.Start))
		lastRead = at

		inExtra := end > 0 && !want.endsBefore(at.Add(-want.extra))
		if !want.endsBefore(at) || inExtra {
			end = len(p.offsets)
		}
		return !want.endsBefore(at.Add(-maxDisorder))
	})
	if err := ctx.Err(); err != nil {
		return part{}, err
	}

	incomplete := int64(len(p.offsets)) < r.Frames
	restIsWanted := !want.misses(r) && !want.endsBefore(lastRead)
	if incomplete && restIsWanted && !s.wasPruned(ctx, r.ID) {
		before := formatTime(lastRead.Add(-time.Millisecond))
		after := formatTime(r.End.Add(time.Millisecond))
		return part{}, fmt.Errorf("a recording gives only %d of its %d frames, so export to %s or from %s: %w",
			len(p.offsets), r.Frames, before, after, s.whyUnreadable(&r))
	}
	if end <= p.first {
		end = 0
	}
	p.offsets = p.offsets[:end]
	return p, nil
}

// wasPruned reports whether a segment has been deleted since a search found it.
func (s *Store) wasPruned(ctx context.Context, id int64) bool {
	_, err := s.Recording(ctx, id)
	return errors.Is(err, ErrNotFound)
}
