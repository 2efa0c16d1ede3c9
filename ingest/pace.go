package ingest

import (
	"context"
	"time"

	"example.org/mpsd/internal/rt"
)

// maxPause is the longest gap in a file's times that is waited out. A longer
// one, or a step back, is taken for a break in its clock.
const maxPause = 15 * time.Second

// pacer releases the contents of a file at the speed that they were made at.
type pacer struct {
	unpaced bool
	due     time.Time     // of the last item
	last    time.Duration // its time in the file
}

// wait returns when the item with the given time in the file was due, and
// whether to go on. The first item after a break is due step later.
func (p *pacer) wait(ctx context.Context, at, step time.Duration) (time.Time, bool) {
	if p.unpaced {
		return time.Now(), ctx.Err() == nil
	}
	switch gap := at - p.last; {
	case p.due.IsZero():
		p.due = time.Now()
	case gap < 0 || gap > maxPause:
		p.due = p.due.Add(step)
	default:
		p.due = p.due.Add(gap)
	}
	p.last = at
	return p.due, rt.Sleep(ctx, time.Until(p.due))
}
