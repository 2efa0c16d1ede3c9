package scheduler

import "time"

// ageing is how much lateness outweighs one unit of predicted cost. It bounds
// starvation: a frame yields to a cheaper one only until it has been late for
// this many times their difference in cost longer than that one.
const ageing = 32

// chooseSlack is the policy MPSSlack. It always prefers a frame, and relies on guard to take the CPU back in time.
func (s *Scheduler) chooseSlack() choice {
	if st := s.holder(); st != nil {
		return choice{stream: st, limit: Never}
	}
	var best *stream
	bestDue := Never
	for _, st := range s.streams.ready {
		if due := st.modifiedDueDate(s.now); due < bestDue {
			best = st
			bestDue = due
		}
	}
	if best == nil {
		return s.chooseEDF()
	}
	return choice{stream: best, limit: Never}
}

// modifiedDueDate ranks the stream's first frame, and the lowest rank runs first. Frames that can still be on time
// go in deadline order. Those that cannot go cheapest first, which minimises the sum of their tardiness.
func (st *stream) modifiedDueDate(now time.Duration) time.Duration {
	deadline := st.deadline()
	remaining := max(st.queue.first().Cost-st.granted, 0)
	finish := now + remaining
	if finish <= deadline || st.Sampling { // The deadlines of a sampling task are what gives it its share.
		return deadline
	}
	return finish - (finish-deadline)/ageing
}
