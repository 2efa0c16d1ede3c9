package scheduler

import "time"

// minBudget stands in for the cost of a stream that has not been measured, and
// keeps a server from running out faster than a CPU can switch threads.
const minBudget = 50 * time.Microsecond

// cbsBudget is a stream's budget for one period: its mean cost, scaled down
// when the streams ask for more than the hard tasks leave.
func (s *Scheduler) cbsBudget(st *stream) time.Duration {
	budget := st.Cost
	if room := 1 - s.hard.load; s.streams.load > room+tolerance {
		budget = time.Duration(float64(budget) * room / s.streams.load)
	}
	return max(budget, minBudget)
}

// wakeCBS applies Abeni and Buttazzo's rule to a server that gets a frame
// while idle: it keeps its budget and deadline only if spending the one by the
// other stays within its bandwidth.
func (s *Scheduler) wakeCBS(st *stream) {
	full := s.cbsBudget(st)
	if st.serverDue <= s.now || float64(st.budget)*float64(st.Period) >= float64(st.serverDue-s.now)*float64(full) {
		st.budget, st.serverDue = full, s.now+st.Period
	}
}

// chooseCBS is preemptive EDF over the hard jobs and the streams' servers.
func (s *Scheduler) chooseCBS() job {
	j := s.earliestHard()
	due, refill := Never, Never
	if j.hard != nil {
		due = j.hard.due
	}
	for _, st := range s.streams.ready {
		if st.budget <= 0 {
			if s.cfg.Policy == CBSThrottled && s.now < st.serverDue {
				refill = min(refill, st.serverDue-s.now)
				continue
			}
			st.budget = s.cbsBudget(st)
			st.serverDue += st.Period
			if st.serverDue <= s.now {
				st.serverDue = s.now + st.Period
			}
		}
		if st.serverDue < due {
			j, due = job{stream: st, limit: st.budget}, st.serverDue
		}
	}
	j.limit = min(j.limit, refill)
	return j
}
