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
	// passed holds the last frames that have left, without their data.
	passed []timedFrame
}

func (r *retimer) push(f timedFrame) { r.waiting = append(r.waiting, f) }

// ready reports whether enough is known of what follows the first frame.
func (r *retimer) ready() bool {
	return len(r.waiting) > maxReorder || len(r.waiting) > 0 && r.waiting[0].Order == 0
}

// pop returns the first frame. If it is the nth to be shown, it gets the decoding time of the nth to be decoded.
func (r *retimer) pop() timedFrame {
	f := r.waiting[0]
	if f.Order != 0 {
		f.PTS = r.presentationTime(f.Order)
		f.Timestamp = durationToTicks(f.PTS)
		if len(r.passed) == maxReorder {
			r.passed = slices.Delete(r.passed, 0, 1)
		}
		r.passed = append(r.passed, timedFrame{Frame: Frame{Order: f.Order}, dts: f.dts})
	}
	r.waiting = slices.Delete(r.waiting, 0, 1)
	return f
}

// presentationTime returns that of the first frame, which has the given Order.
func (r *retimer) presentationTime(order int64) time.Duration {
	places := 0
	for i := range r.waiting {
		if later := r.waiting[i].Order; later != 0 && later < order {
			places++
		}
	}
	for i := range r.passed {
		if r.passed[i].Order > order {
			places--
		}
	}
	if places < 0 {
		return r.passed[len(r.passed)+places].dts
	}
	return r.waiting[places].dts
}

// release gives back the frames that still wait.
func (r *retimer) release() {
	for i := range r.waiting {
		r.waiting[i].Release()
	}
	r.waiting = nil
}
