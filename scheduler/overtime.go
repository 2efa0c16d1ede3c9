package scheduler

import "time"

// overtimeTurn is how long one task's overtime runs while another's waits.
const overtimeTurn = time.Millisecond

// Overrun ends the reservation of a task's pending job, because the job has used its cost and is not done. The job is
// still due at its deadline, but from now on it runs only in overtime, and so cannot make another task miss.
//
// It is for the caller to say, because only the caller can tell the job's own time from a stall of the host.
func (s *Scheduler) Overrun(now time.Duration, id int) {
	t := s.hard.get(id)
	if t == nil || !t.pending {
		return
	}
	s.advance(now)
	t.remaining = 0
	s.leaveEDF(t)
}

// SetOvertime lets a task run without a reservation until the given time, or no longer if that time has passed. It
// applies after [Scheduler.Overrun], and after a job has been abandoned at its deadline.
//
// Overtime goes ahead of all frames. It goes ahead of other hard jobs only within their slack, and it is limited by
// [Config.HardRuntime].
func (s *Scheduler) SetOvertime(now time.Duration, id int, until time.Duration) {
	t := s.hard.get(id)
	if t == nil {
		return
	}
	s.advance(now)
	t.overtimeUntil = until
	t.overtimeUsed = 0
	s.hard.overtimeUntil = 0
	for _, t := range s.hard.all {
		s.hard.overtimeUntil = max(s.hard.overtimeUntil, t.overtimeUntil)
	}
}

// chooseOvertime returns the task that runs in overtime. If none does, the choice's limit says when to ask again.
func (s *Scheduler) chooseOvertime() choice {
	c := s.nextInOvertime()
	if c.hard == nil {
		return c
	}
	allowed, wait := s.overtime.available(s.now)
	if allowed == 0 {
		return choice{limit: wait}
	}
	spare := s.slackForOvertime()
	if spare <= s.slack.minSlice() {
		return idle // The slack can grow only when a hard job ends, and that leads to a new decision anyway.
	}
	c.limit = min(c.limit, allowed, spare)
	return c
}

// nextInOvertime picks the task that has had the least overtime for its job, so that a small overrun does not wait
// behind a program that spins.
func (s *Scheduler) nextInOvertime() choice {
	if s.now >= s.hard.overtimeUntil {
		return idle
	}
	var best *hardTask
	waiting := 0
	for _, t := range s.hard.all {
		if t.reserved || s.now >= t.overtimeUntil {
			continue
		}
		waiting++
		if best == nil || t.overtimeUsed < best.overtimeUsed {
			best = t
		}
	}
	if best == nil {
		return idle
	}
	c := choice{hard: best, overtime: true, limit: best.overtimeUntil - s.now}
	if waiting > 1 {
		c.limit = min(c.limit, overtimeTurn)
	}
	return c
}

// slackForOvertime returns how long the reserved jobs can wait, with the margin kept.
func (s *Scheduler) slackForOvertime() time.Duration {
	first := s.hard.earliest()
	switch {
	case first == nil:
		return Never
	case s.cfg.Policy == MPSPaper || s.hard.anyJoining || s.hard.anyPromptPending():
		return 0
	}
	// A job that is due before every pending one has yet to be released. It will then go first, whatever has run since.
	return s.computeSlack(first.deadline) - s.slack.margin
}

// overtimeBucket is a token bucket that keeps overtime within what the reservations leave of [Config.HardRuntime].
type overtimeBucket struct {
	limited bool
	// rate is the fraction of the CPU with which the bucket fills, up to size.
	rate float64
	size time.Duration
	// tokens is the overtime that was left at the time filledAt. It is below zero if a slice has ended late.
	tokens   time.Duration
	filledAt time.Duration
}

// resizeOvertime fits the bucket to the tasks that are present.
func (s *Scheduler) resizeOvertime() {
	window := s.cfg.HardPeriod
	if window <= 0 {
		return
	}
	room := s.cfg.HardRuntime
	for _, t := range s.hard.all {
		jobsInWindow := (window + t.Due() + t.Period - 1) / t.Period
		room = max(room-jobsInWindow*t.Cost, 0)
	}
	// One window can hold a full bucket and all that flows in meanwhile. A small bucket keeps frames from waiting long.
	b := &s.overtime
	b.limited = true
	b.size = room / 10
	b.rate = float64(room-b.size) / float64(window)
	b.tokens = min(b.tokens, b.size)
}

// spend takes overtime that has just ended out of the bucket.
func (b *overtimeBucket) spend(now, used time.Duration) {
	b.fill(now - used)
	b.tokens -= used
	b.fill(now)
	b.tokens = max(b.tokens, -b.size)
}

func (b *overtimeBucket) fill(now time.Duration) {
	inflow := min(b.rate*float64(now-b.filledAt), float64(b.size-b.tokens))
	b.tokens += time.Duration(inflow)
	b.filledAt = now
}

// available returns how long overtime may run from now. If that is 0, wait says when it may run again.
func (b *overtimeBucket) available(now time.Duration) (allowed, wait time.Duration) {
	if !b.limited {
		return Never, 0
	}
	if b.size == 0 {
		return 0, Never
	}
	b.fill(now)
	worthASwitch := min(b.size, overtimeTurn/2)
	if b.tokens < worthASwitch {
		return 0, time.Duration(float64(worthASwitch-b.tokens+1)/b.rate) + 1
	}
	return b.tokens, 0
}
