package pipeline

import (
	"slices"
	"time"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/scheduler"
)

// All in this file needs stream.work.

// billing finds the frame that CPU time was spent on. With FFmpeg's frame
// threads, that is not the one just handed over, but one that is some calls old.
type billing struct {
	helpers   []int // the threads that FFmpeg has started
	helperCPU time.Duration

	unbilled []unbilled
	owed     time.Duration // by those
	spent    time.Duration // since the dispatcher was last told
}

type unbilled struct {
	seq  uint64
	kind scheduler.Kind
	size int
}

// adoptHelpers lets the threads that FFmpeg has just started use all lanes.
func (s *stream) adoptHelpers() {
	rt.NameThread(workerName)
	s.helpers, s.helperCPU = rt.ThreadsNamed(helperName(s.id)), 0
	for _, tid := range s.helpers {
		_ = rt.Pin(tid, s.p.cpus...) // the lanes' own threads have done the same
		rt.Decoder.Apply(tid)
	}
}

// spend books the caller's own CPU time, and its helpers' since the last call.
func (b *billing) spend(own time.Duration) {
	var total time.Duration
	for _, tid := range b.helpers {
		total += rt.ThreadCPUOf(tid)
	}
	cost := own + max(total-b.helperCPU, 0)
	b.helperCPU, b.owed, b.spent = total, b.owed+cost, b.spent+cost
}

// bill shares what is owed among the frames that are finished: all but the
// given number of the latest.
func (s *stream) bill(unfinished int) {
	n := len(s.unbilled) - unfinished
	if n <= 0 {
		return
	}
	cost := s.owed / time.Duration(n)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.unbilled[:n] {
		s.meter.Observe(f.kind, f.size, cost)
		if i := s.indexOfAwaited(f.seq); i >= 0 {
			s.awaited[i].row.Cost = cost
		}
	}
	s.unbilled, s.owed = slices.Delete(s.unbilled, 0, n), 0
}
