package scheduler

import "time"

// minBudget stands in for the cost of a stream that has not been measured, and
// keeps a server from running out faster than a CPU can switch threads.
const minBudget = 50 * time.Microsecond

// cbsServer is the constant bandwidth server of one stream.
type cbsServer struct {
	// budget is how much longer the stream may run under this deadline.
	budget time.Duration
	// deadline is what the stream competes with under EDF, in place of the deadlines of its frames.
	deadline time.Duration
}

// wake applies Abeni and Buttazzo's rule to a server that gets a frame while idle. The server keeps its budget and
// deadline only if spending that budget by that deadline stays within its bandwidth, which is fullBudget/period.
func (c *cbsServer) wake(now, fullBudget, period time.Duration) {
	timeLeft := c.deadline - now
	overBandwidth := float64(c.budget)*float64(period) >= float64(timeLeft)*float64(fullBudget)
	if c.deadline <= now || overBandwidth {
		c.budget = fullBudget
		c.deadline = now + period
	}
}

// replenish refills a spent budget, and postpones the deadline by a period. A deadline that would still not lie in
// the future counts from now instead.
func (c *cbsServer) replenish(now, fullBudget, period time.Duration) {
	c.budget = fullBudget
	c.deadline += period
	if c.deadline <= now {
		c.deadline = now + period
	}
}

// cbsBudget is a stream's budget for one period: its mean cost, scaled down
// when the streams ask for more than the hard tasks and the sampling tasks leave.
func (s *Scheduler) cbsBudget(st *stream) time.Duration {
	budget := st.Cost
	if room := 1 - s.overload.hardUse - s.overload.samplingLoad; s.streams.load > room+tolerance {
		budget = time.Duration(float64(budget) * room / s.streams.load)
	}
	return max(budget, minBudget)
}

// chooseCBS is preemptive EDF over the hard jobs and the streams' servers. A hard job wins a tie.
func (s *Scheduler) chooseCBS() choice {
	best := s.chooseEDF()
	bestDeadline := Never
	if best.hard != nil {
		bestDeadline = best.hard.deadline
	}
	untilRefill := Never // The choice must be made again when a throttled server gets its budget back.
	for _, st := range s.streams.ready {
		deadline, budget, wait := s.serve(st)
		if wait > 0 {
			untilRefill = min(untilRefill, wait)
		} else if deadline < bestDeadline {
			best = choice{stream: st, limit: budget}
			bestDeadline = deadline
		}
	}
	best.limit = min(best.limit, untilRefill)
	return best
}

// serve returns the deadline and the budget of a stream's server, or how long that server is throttled for.
func (s *Scheduler) serve(st *stream) (deadline, budget, wait time.Duration) {
	if st.Sampling { // Its own deadlines already hold it to a bandwidth.
		return st.deadline(), Never, s.throttledFor(st)
	}
	cbs := &st.cbs
	if cbs.budget <= 0 {
		if s.cfg.Policy == CBSThrottled && s.now < cbs.deadline {
			return 0, 0, cbs.deadline - s.now
		}
		cbs.replenish(s.now, s.cbsBudget(st), st.Period)
	}
	return cbs.deadline, cbs.budget, 0
}

// throttledFor returns how long a sampling task must wait before its next job may start, if that is above zero.
func (s *Scheduler) throttledFor(st *stream) time.Duration {
	if s.cfg.Policy != CBSThrottled || st.started {
		return 0
	}
	return st.clock - s.now
}
