package scheduler

import (
	"errors"
	"fmt"
	"time"
)

// Config fixes a Scheduler's policy and the room that it allocates.
type Config struct {
	Policy Policy
	// MaxAge is how fresh the scheduler keeps pictures, by shedding frames. Zero sheds none for their age. It
	// gives way to four times the cost of a key frame, if that is longer.
	MaxAge time.Duration

	// Tasks bounds the IDs of hard tasks, which run from 0 to Tasks-1.
	Tasks int
	// Streams bounds the IDs of streams in the same way.
	Streams int
	// Frames is the most frames that can wait, over all streams.
	Frames int

	// HardRuntime limits overtime, so that it never brings hard work to more than this in any stretch of HardPeriod.
	// It is for a kernel that throttles real-time threads. There is no limit if HardPeriod is zero.
	HardRuntime, HardPeriod time.Duration

	// OnShed is called for each frame that is shed. It may be nil, and must not call the Scheduler.
	OnShed func(stream int, f Frame, why Reason)
	// OnMiss is called for each hard job that misses its deadline, and the job is abandoned. It may be nil, and
	// must not call the Scheduler.
	OnMiss func(task int, release time.Duration)
}

// Class tells hard jobs from frames.
type Class uint8

// A [Decision] is of one of these classes.
const (
	Idle     Class = iota // Nothing is to run.
	HardJob               // A job of a hard task is to run.
	MediaJob              // The first waiting frame of a stream is to be decoded.
)

// Decision names the job to run.
type Decision struct {
	Class Class
	// ID identifies the hard task or the stream.
	ID int
	// Seq is the number of the hard job, counting from 1, or the frame's Seq.
	Seq uint64
	// Release is when the job or the frame was released.
	Release time.Duration
	// Until is when the decision expires, unless an event comes first.
	Until time.Duration
	// Preemptible means that this is a long job of a sampling task, from which a new frame may take the CPU under any
	// policy.
	Preemptible bool
	// Overtime means that a hard task runs without a reservation. Seq and Release are those of its latest job, which
	// may have been abandoned. See [Scheduler.SetOvertime].
	Overtime bool
}

// choice is what a policy wants to run. At most one of hard and stream is set, and with neither the CPU idles.
type choice struct {
	hard   *hardTask
	stream *stream
	// overtime means that the hard task runs without a reservation.
	overtime bool
	// blocked means that the hard task leaves the CPU to frames, although it has been chosen.
	blocked bool
	// limit is the longest time for which the choice holds, or Never.
	limit time.Duration
}

// idle leaves the CPU unused until the next event.
var idle = choice{limit: Never}

// Scheduler schedules one CPU.
type Scheduler struct {
	cfg Config
	// now is the latest time that the caller has reported.
	now time.Duration
	// running is the last choice of Next, unless its job has ended. It is charged for the time that passes.
	running choice

	hard     hardSet
	streams  streamSet
	server   server
	slack    slack
	overload overload
	overtime overtimeBucket
}

var (
	errID     = errors.New("scheduler: the ID is out of range or in use")
	errStream = errors.New("scheduler: a stream needs a period above zero, and no negative or out-of-range figure")

	errSampling = errors.New("scheduler: a stream cannot become a sampling task, or stop being one")
)

// New returns a Scheduler with no tasks.
func New(cfg Config) (*Scheduler, error) {
	if int(cfg.Policy) >= len(policyNames) {
		return nil, fmt.Errorf("scheduler: policy is %v", cfg.Policy)
	}
	if cfg.Tasks < 0 || cfg.Streams < 0 || cfg.Frames < 0 || cfg.MaxAge < 0 {
		return nil, errors.New("scheduler: Tasks, Streams, Frames and MaxAge must not be negative")
	}
	if cfg.OnShed == nil {
		cfg.OnShed = func(int, Frame, Reason) {}
	}
	if cfg.OnMiss == nil {
		cfg.OnMiss = func(int, time.Duration) {}
	}
	return &Scheduler{
		cfg:      cfg,
		hard:     newHardSet(cfg.Tasks),
		streams:  newStreamSet(cfg.Streams, cfg.Frames),
		slack:    newSlack(cfg.Tasks),
		overload: newOverload(cfg.Streams),
	}, nil
}

// Next decides what runs from now. The time since the last call is charged to
// the job that that call chose.
func (s *Scheduler) Next(now time.Duration) Decision {
	s.advance(now)
	s.processHardEvents()
	s.shedStale()
	s.rankSamplers()

	c := s.chooseOvertime()
	if c.hard == nil {
		untilOvertime := c.limit
		c = s.choose()
		c.limit = min(c.limit, untilOvertime)
	}
	s.running = c
	preemptible := false
	if c.stream != nil && c.stream.Sampling {
		var limit time.Duration
		limit, preemptible = s.runSample(c.stream)
		c.limit = min(c.limit, limit)
	}

	until := s.hard.nextEvent
	if c.limit != Never {
		until = min(until, s.now+c.limit)
	}
	switch {
	case c.hard != nil:
		return Decision{
			Class:    HardJob,
			ID:       c.hard.id,
			Seq:      c.hard.jobNumber,
			Release:  c.hard.release,
			Until:    until,
			Overtime: c.overtime,
		}
	case c.stream != nil:
		d := c.stream.start(until)
		d.Preemptible = preemptible
		return d
	}
	return Decision{Class: Idle, Until: until}
}

// Backfill names a frame to decode while the hard job of the last decision is blocked, as it may be on a field bus.
// That decision still holds, so the caller must let the job preempt the frame. The class is Idle if there is no frame,
// or if the policy never gives streams what a hard job leaves.
func (s *Scheduler) Backfill() Decision {
	if s.running.hard == nil || !s.cfg.Policy.reclaims() {
		return Decision{}
	}
	s.running.blocked = true
	st := s.nextStream()
	if st == nil {
		return Decision{}
	}
	return st.start(Never)
}

// start returns the decision to run the stream's first frame, which can then no longer be shed.
func (st *stream) start(until time.Duration) Decision {
	st.started = true
	f := st.queue.first()
	return Decision{Class: MediaJob, ID: st.id, Seq: f.Seq, Release: f.Release, Until: until}
}

// choose applies the configured policy.
func (s *Scheduler) choose() choice {
	switch s.cfg.Policy {
	case MPSPaper:
		return s.choosePaper()
	case MPSSlack:
		return s.guard(s.chooseSlack())
	case CBS, CBSThrottled:
		return s.guard(s.chooseCBS())
	default:
		return s.guard(s.chooseMPS())
	}
}

// chooseEDF runs the hard job with the earliest deadline, or idles if none is pending. Every guarded policy falls
// back on it.
func (s *Scheduler) chooseEDF() choice {
	return choice{hard: s.hard.earliest(), limit: Never}
}

// advance moves the clock, and charges the running job. It charges the budgets of all policies, and each policy
// reads only its own.
func (s *Scheduler) advance(now time.Duration) {
	elapsed := now - s.now
	if elapsed <= 0 {
		return
	}
	s.now = now
	if s.running.hard != nil {
		s.chargeHard(elapsed)
	}
	if st := s.running.stream; st != nil {
		st.granted += elapsed
		st.cbs.budget -= elapsed
		s.server.mediaBudget -= elapsed
		if st.Sampling {
			s.streams.samplers.clock += s.streams.samplers.timeFor(elapsed)
		}
	}
}

// chargeHard charges the running hard task. A stall of the host can pass for use, but only up to the end of the choice.
func (s *Scheduler) chargeHard(elapsed time.Duration) {
	t := s.running.hard
	var used time.Duration
	if s.running.overtime {
		used = min(elapsed, s.running.limit)
		t.overtimeUsed += elapsed
		s.overtime.spend(s.now, elapsed)
	} else {
		used = min(elapsed, t.remaining)
		t.remaining -= used
		t.allotment -= elapsed
	}
	if !s.running.blocked {
		t.used += used
	}
}
