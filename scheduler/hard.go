package scheduler

import (
	"slices"
	"time"
)

// hardTask has at most one job at a time: deadlines are no longer than
// periods, and a job is abandoned at its deadline.
type hardTask struct {
	Hard
	id      int
	present bool
	joining bool          // waits for a safe instant to start
	next    time.Duration // the earliest time of the next release
	wanted  bool          // a job is released at next

	jobs         uint64
	pending      bool
	release, due time.Duration
	left         time.Duration // of the job's worst case
	allotment    time.Duration // left in this server period
}

type hardSet struct {
	slots     []hardTask
	all       []*hardTask
	pending   []*hardTask
	specs     []Hard // scratch for admission
	load      float64
	joining   bool
	nextEvent time.Duration // no release or deadline comes sooner
}

func newHardSet(n int) hardSet {
	return hardSet{
		slots:     make([]hardTask, n),
		all:       make([]*hardTask, 0, n),
		pending:   make([]*hardTask, 0, n),
		specs:     make([]Hard, 0, n),
		nextEvent: Never,
	}
}

func (h *hardSet) get(id int) *hardTask {
	if id < 0 || id >= len(h.slots) || !h.slots[id].present {
		return nil
	}
	return &h.slots[id]
}

// earliest returns the pending job with the first deadline, or nil.
func (h *hardSet) earliest(needAllotment bool) *hardTask {
	var best *hardTask
	for _, t := range h.pending {
		if (!needAllotment || t.allotment > 0) && (best == nil || t.due < best.due) {
			best = t
		}
	}
	return best
}

// AddHard admits a task, if [Admit] passes it with the tasks already there.
// Streams never stand in its way: it takes its bandwidth from them.
//
// Its first job is released after its phase, or at the first instant with no
// hard job pending if that is later. Work that was put off before the task
// was known can then not make it miss.
func (s *Scheduler) AddHard(now time.Duration, id int, task Hard) error {
	h := &s.hard
	if id < 0 || id >= len(h.slots) || h.slots[id].present {
		return errID
	}
	h.specs = h.specs[:0]
	for _, t := range h.all {
		h.specs = append(h.specs, t.Hard)
	}
	if err := Admit(append(h.specs, task), nil, 1); err != nil {
		return err
	}
	s.advance(now)
	t := &h.slots[id]
	*t = hardTask{Hard: task, id: id, present: true, joining: true, next: s.now + task.Phase, wanted: !task.Sporadic}
	h.all = append(h.all, t)
	h.load += task.Load()
	h.joining, h.nextEvent = true, s.now
	s.joinServer(task.Period, t.next)
	return nil
}

// RemoveHard withdraws a task and its pending job. An unknown ID is ignored.
func (s *Scheduler) RemoveHard(now time.Duration, id int) {
	t := s.hard.get(id)
	if t == nil {
		return
	}
	s.advance(now)
	s.endJob(t)
	t.present = false
	s.hard.all = remove(s.hard.all, t)
	s.hard.load = max(s.hard.load-t.Load(), 0)
}

// Trigger asks for a job of a sporadic task. It is released now, or one period
// after the previous release if that is later; requests made meanwhile share
// that job.
func (s *Scheduler) Trigger(now time.Duration, id int) {
	t := s.hard.get(id)
	if t == nil || t.wanted {
		return
	}
	s.advance(now)
	t.wanted, t.next = true, max(t.next, s.now)
	s.hard.nextEvent = min(s.hard.nextEvent, t.next)
}

// FinishJob ends the pending job of a hard task, and reports whether it met
// its deadline. If not, OnMiss has been called.
func (s *Scheduler) FinishJob(now time.Duration, id int) bool {
	t := s.hard.get(id)
	if t == nil || !t.pending {
		return false
	}
	s.advance(now)
	s.endJob(t)
	if s.now > t.due {
		s.cfg.OnMiss(id, t.release)
		return false
	}
	return true
}

func (s *Scheduler) endJob(t *hardTask) {
	t.pending = false
	s.hard.pending = remove(s.hard.pending, t)
	if s.running.hard == t {
		s.running = idle
	}
	if s.hard.joining || t.due <= s.hard.nextEvent {
		s.hard.nextEvent = min(s.hard.nextEvent, s.now)
	}
}

// releaseHard abandons the jobs that are overdue, and releases those whose
// time has come.
func (s *Scheduler) releaseHard() {
	h := &s.hard
	if s.now < h.nextEvent {
		return
	}
	if h.joining {
		s.startJoiners()
	}
	next := Never
	for _, t := range h.all {
		for !t.joining && t.event() <= min(s.now, Never-1) {
			s.stepTask(t)
		}
		if !t.joining {
			next = min(next, t.event())
		}
	}
	h.nextEvent = next
	if h.joining && len(h.pending) == 0 {
		h.nextEvent = s.now // the last pending job was abandoned just now
		s.releaseHard()
	}
}

// event is the time of the task's next deadline or release.
func (t *hardTask) event() time.Duration {
	switch {
	case t.pending:
		return t.due
	case t.wanted:
		return t.next
	}
	return Never
}

func (s *Scheduler) stepTask(t *hardTask) {
	if t.pending {
		s.endJob(t)
		s.cfg.OnMiss(t.id, t.release)
		return
	}
	t.jobs++
	t.pending, t.wanted = true, !t.Sporadic
	t.release, t.due, t.left = t.next, t.next+t.Due(), t.Cost
	t.next += t.Period
	s.hard.pending = append(s.hard.pending, t)
}

// startJoiners lets new tasks begin if no hard work is left over. From such an
// instant, the admission test covers every pattern of releases.
func (s *Scheduler) startJoiners() {
	h := &s.hard
	for _, t := range h.all {
		if t.pending || !t.joining && t.event() < s.now {
			return
		}
	}
	for _, t := range h.all {
		if t.joining {
			t.joining, t.next = false, max(t.next, s.now)
		}
	}
	h.joining = false
	s.slack.safeUntil = 0
}

func remove[T comparable](list []T, v T) []T {
	if i := slices.Index(list, v); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}
