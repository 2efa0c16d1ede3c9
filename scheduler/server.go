package scheduler

import (
	"math"
	"time"
)

// server is the Minimal Period Server's clock and multimedia budget. The hard
// tasks hold their own allotments.
type server struct {
	period time.Duration // Ts
	anchor time.Duration // the start of some period, past or future
	end    time.Duration // of the current period
	media  time.Duration // left of E_M
}

// Budgets returns the server's period Ts, and the time in each period for hard
// tasks (E_H) and for streams (E_M). Where both do not fit, E_M gives way.
func (s *Scheduler) Budgets() (period, hard, media time.Duration) {
	period = Never
	for _, t := range s.hard.all {
		period = min(period, t.Period)
	}
	for _, st := range s.streams.all {
		period = min(period, st.Period)
	}
	if period == Never {
		return 0, 0, 0
	}
	for _, t := range s.hard.all {
		hard += share(t.Cost, period, t.Period)
	}
	for _, st := range s.streams.all {
		media += share(max(st.Cost, minBudget), period, st.Period)
	}
	return period, hard, max(min(media, period-hard), 0)
}

// share is cost·part/whole, rounded up so that the shares of a job cover it.
func share(cost, part, whole time.Duration) time.Duration {
	return time.Duration(math.Ceil(float64(cost)*float64(part)/float64(whole) - 1e-6))
}

// joinServer starts a new period that includes a new task. The server runs in
// phase with the task that has the shortest period.
func (s *Scheduler) joinServer(period, firstRelease time.Duration) {
	v := &s.server
	if v.period == 0 || period < v.period {
		v.period, v.anchor = period, firstRelease
	}
	v.end = s.now
}

// renew refills all budgets once a period has ended. What was unused is lost.
func (s *Scheduler) renew() {
	v := &s.server
	if s.now < v.end {
		return
	}
	period, _, media := s.Budgets()
	if period != v.period {
		v.period, v.anchor = period, s.now
	}
	if period == 0 {
		return
	}
	into := ((s.now-v.anchor)%period + period) % period
	v.end, v.media = s.now-into+period, media
	var least time.Duration
	if s.cfg.Policy == MPS {
		// A host that needs a margin would spend much of a thin slice on switching.
		least = min(s.slack.margin/8, time.Millisecond)
	}
	for _, t := range s.hard.all {
		t.allotment = max(share(t.Cost, period, t.Period), least)
	}
}

// choosePaper is the algorithm of the paper's Figure 3.
func (s *Scheduler) choosePaper() job {
	s.renew()
	if len(s.hard.pending) == 0 && len(s.streams.ready) == 0 {
		return idle
	}
	rest := s.server.end - s.now
	t := s.running.hard
	if t == nil || t.allotment <= 0 {
		t = s.hard.earliest(true)
	}
	if t != nil {
		return job{hard: t, limit: min(t.allotment, rest)}
	}
	if s.server.media > 0 && len(s.streams.ready) > 0 {
		return job{stream: s.earliestFrame(), limit: min(s.server.media, rest)}
	}
	return job{limit: rest}
}

// chooseMPS gives the time that the paper would leave idle to frames, or
// failing those to hard jobs.
func (s *Scheduler) chooseMPS() job {
	j := s.choosePaper()
	switch {
	case len(s.hard.pending) == 0:
		// Nothing can take the CPU from a frame before the next hard release.
		return job{stream: s.earliestFrame(), limit: Never}
	case j.hard != nil:
		return j
	}
	j = job{stream: s.earliestFrame(), limit: s.server.end - s.now}
	if j.stream == nil {
		j.hard = s.hard.earliest(false)
	}
	return j
}
