package scheduler

import "time"

// ageing is how much lateness outweighs one unit of predicted cost. It bounds
// starvation: a frame yields to a cheaper one only until it has been late for
// this many times their difference in cost longer than that one.
const ageing = 32

// chooseSlack always prefers a frame; guard takes the CPU back in time.
//
// Frames go by modified due date. Those that can still be on time are in
// deadline order. Those that cannot go cheapest first, which minimises the sum
// of their tardiness.
func (s *Scheduler) chooseSlack() job {
	if st := s.running.stream; st != nil {
		return job{stream: st, limit: Never}
	}
	j, best := job{limit: Never}, Never
	for _, st := range s.streams.ready {
		rank := st.due()
		if finish := s.now + st.remaining(); finish > rank {
			rank = finish - (finish-rank)/ageing
		}
		if rank < best {
			j.stream, best = st, rank
		}
	}
	if j.stream == nil {
		return s.earliestHard()
	}
	return j
}

// remaining predicts what the first frame still needs.
func (st *stream) remaining() time.Duration {
	return max(st.queue.first().Cost-st.granted, 0)
}
