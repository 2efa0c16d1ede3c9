package ingest

import (
	"slices"
	"time"
)

// maxReorder is the most frames that can come before a picture in one order, and after it in the other.
const maxReorder = 16

// timedFrame is a frame of a file, with the time at which it is decoded.
type timedFrame struct {
	Frame
	dts, duration time.Duration
}

// retimer gives presentation times to the frames of a container that has none, from the order that their headers give.
// To do so it holds some back. The zero value is ready.
type retimer struct {
	waiting []timedFrame
	// passed holds the Order of the last frames that have left.
	passed []int64
}

func (r *retimer) push(f timedFrame) { r.waiting = append(r.waiting, f) }

// ready reports whether enough is known of what follows the first frame.
func (r *retimer) ready() bool {
	return len(r.waiting) > maxReorder || len(r.waiting) > 0 && r.waiting[0].Order == 0
}

// pop returns the first frame, moved by as many periods as its place differs between the two orders.
func (r *retimer) pop() timedFrame {
	f := r.waiting[0]
	r.waiting = slices.Delete(r.waiting, 0, 1)
	if f.Order == 0 {
		return f
	}
	f.PTS = f.dts
	for i := range r.waiting {
		if later := r.waiting[i].Order; later != 0 && later < f.Order {
			f.PTS += f.duration
		}
	}
	for _, earlier := range r.passed {
		if earlier > f.Order {
			f.PTS -= f.duration
		}
	}
	f.Timestamp = durationToTicks(f.PTS)

	if len(r.passed) == maxReorder {
		r.passed = slices.Delete(r.passed, 0, 1)
	}
	r.passed = append(r.passed, f.Order)
	return f
}

// release gives back the frames that still wait.
func (r *retimer) release() {
	for i := range r.waiting {
		r.waiting[i].Release()
	}
	r.waiting = nil
}
