package scheduler

import (
	"errors"
	"fmt"
	"time"
)

// Config fixes a Scheduler's policy and the room that it allocates.
type Config struct {
	Policy Policy
	MaxAge time.Duration // shed frames to keep pictures this fresh; 0 sheds none

	// Hard tasks have IDs below Tasks, and streams below Streams. At most
	// Frames frames wait, over all streams.
	Tasks, Streams, Frames int

	// The callbacks may be nil. They must not call the Scheduler.
	OnShed func(stream int, f Frame, why Reason)
	OnMiss func(task int, release time.Duration) // the job is abandoned
}

// Class tells hard jobs from frames.
type Class uint8

// The classes of a [Decision].
const (
	Idle Class = iota
	HardJob
	MediaJob
)

// Decision names the job to run. It holds until Until, or the next event.
type Decision struct {
	Class   Class
	ID      int           // of the task or the stream
	Seq     uint64        // the job's number from 1, or the frame's Seq
	Release time.Duration // of the job or the frame
	Until   time.Duration
}

// job is what a policy chooses: at most one of hard and stream, for at most
// limit.
type job struct {
	hard   *hardTask
	stream *stream
	limit  time.Duration
}

var idle = job{limit: Never}

// Scheduler schedules one CPU.
type Scheduler struct {
	cfg     Config
	now     time.Duration
	running job

	hard    hardSet
	streams streamSet
	server  server
	slack   slack
	shedder shedder
}

var (
	errID     = errors.New("scheduler: the ID is out of range or in use")
	errStream = errors.New("scheduler: a stream needs a period above zero, and no negative or out-of-range figure")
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
		cfg:     cfg,
		hard:    newHardSet(cfg.Tasks),
		streams: newStreamSet(cfg.Streams, cfg.Frames),
		slack:   slack{heap: make([]demand, 0, cfg.Tasks)},
		shedder: newShedder(cfg.Streams),
	}, nil
}

// Next decides what runs from now. The time since the last call is charged to
// the job that that call chose.
func (s *Scheduler) Next(now time.Duration) Decision {
	s.advance(now)
	s.releaseHard()
	s.shedStale()

	until := s.hard.nextEvent
	var j job
	switch s.cfg.Policy {
	case MPS:
		j = s.guard(s.chooseMPS())
	case MPSPaper:
		j = s.choosePaper()
	case MPSSlack:
		j = s.guard(s.chooseSlack())
	case CBS, CBSThrottled:
		j = s.guard(s.chooseCBS())
	}
	if j.limit != Never {
		until = min(until, s.now+j.limit)
	}
	s.running = j

	switch {
	case j.hard != nil:
		return Decision{HardJob, j.hard.id, j.hard.jobs, j.hard.release, until}
	case j.stream != nil:
		j.stream.started = true
		f := j.stream.queue.first()
		return Decision{MediaJob, j.stream.id, f.Seq, f.Release, until}
	}
	return Decision{Until: until}
}

// advance moves the clock, and charges the running job.
func (s *Scheduler) advance(now time.Duration) {
	used := now - s.now
	if used <= 0 {
		return
	}
	s.now = now
	if t := s.running.hard; t != nil {
		t.left = max(t.left-used, 0)
		t.allotment -= used
	}
	if st := s.running.stream; st != nil {
		st.granted += used
		st.budget -= used
		s.server.media -= used
	}
}

// earliestHard is the fallback of every policy: plain EDF.
func (s *Scheduler) earliestHard() job {
	return job{hard: s.hard.earliest(false), limit: Never}
}
