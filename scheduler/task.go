package scheduler

import (
	"cmp"
	"fmt"
	"math"
	"time"
)

// Never is the time of an event that will not happen.
const Never = time.Duration(math.MaxInt64)

// maxPeriod keeps all sums of times far from overflow.
const maxPeriod = 24 * time.Hour

// Hard describes a task whose every job must meet its deadline.
type Hard struct {
	// Cost is the worst-case CPU time of one job.
	Cost time.Duration
	// Period is the time between releases. For a sporadic task it is the least such time.
	Period time.Duration
	// Deadline counts from a job's release, and is at most Period. Zero means Period.
	Deadline time.Duration
	// Phase is the time from joining the scheduler to the first release.
	Phase time.Duration
	// Sporadic means that jobs are released by [Scheduler.Trigger], and not by the passing of time.
	Sporadic bool
	// Prompt means that no frame runs while a job of the task waits, so the job starts at once and runs in one piece
	// unless an earlier hard deadline comes between. [MPSPaper] ignores it.
	Prompt bool
}

// Load is the fraction of a CPU that the task needs.
func (h Hard) Load() float64 { return float64(h.Cost) / float64(h.Period) }

// Due is the time from a job's release to its deadline.
func (h Hard) Due() time.Duration { return cmp.Or(h.Deadline, h.Period) }

// Validate reports a task that no CPU could run.
func (h Hard) Validate() error {
	switch {
	case h.Cost <= 0 || h.Period <= 0:
		return fmt.Errorf("cost %v and period %v must both be above zero", h.Cost, h.Period)
	case h.Period > maxPeriod || h.Phase > maxPeriod:
		return fmt.Errorf("period %v or phase %v is over the limit of %v", h.Period, h.Phase, maxPeriod)
	case h.Phase < 0:
		return fmt.Errorf("phase %v is negative", h.Phase)
	case h.Due() > h.Period:
		return fmt.Errorf("deadline %v is longer than period %v", h.Deadline, h.Period)
	case h.Cost > h.Due():
		return fmt.Errorf(
			"cost %v is over the capacity of one CPU, with %v to run in: lower the cost or allow more time",
			h.Cost, h.Due())
	}
	return nil
}

// Stream describes a multimedia task. Its frames are due one period after
// their release, and may be late.
type Stream struct {
	// Cost is the mean CPU time of one frame.
	Cost time.Duration
	// Period is the time between frames.
	Period time.Duration
	// Phase is the time from joining the scheduler to the first frame. It only aligns the server's periods.
	Phase time.Duration

	// KeyShare and DisposableShare are the fractions of Cost that frames of
	// those kinds account for.
	KeyShare, DisposableShare float64

	// Weight is the stream's claim on the CPU under overload, relative to other streams. Zero means 1.
	Weight float64
	// Floor is the least acceptable quality.
	Floor Quality

	// Sampling means that the task only wants its newest job, as a vision program does. A job that is released takes
	// the place of one that has not started. None is shed otherwise: under overload the task waits longer for its turn.
	// It must not change while the task is in a Scheduler.
	Sampling bool
}

// Load is the fraction of a CPU that the stream needs to give quality q. For a sampling task, any
// quality but full is one job a second, or a quarter of the CPU if that is less.
func (s Stream) Load(q Quality) float64 {
	load := float64(s.Cost) / float64(s.Period)
	switch {
	case q == QualityFull:
		return load
	case s.Sampling:
		return min(load*min(s.Period.Seconds(), 1), maxSamplingFloor)
	case q == QualityReference:
		return load * (1 - s.DisposableShare)
	default:
		return load * s.KeyShare
	}
}

func (s Stream) weight() float64 { return cmp.Or(s.Weight, 1) }

// valid reports whether every field is in range. A NaN fails each comparison, and so is out of range.
func (s Stream) valid() bool {
	isSpan := func(d time.Duration) bool { return d >= 0 && d <= maxPeriod }
	isFraction := func(f float64) bool { return f >= 0 && f <= 1 }

	timesValid := s.Period > 0 && isSpan(s.Period) && isSpan(s.Cost) && isSpan(s.Phase)
	sharesValid := isFraction(s.KeyShare) && isFraction(s.DisposableShare)
	weightValid := s.Weight >= 0 && !math.IsInf(s.Weight, 0)
	return timesValid && sharesValid && weightValid && s.Floor <= QualityFull
}

// Kind says what depends on a frame, and what it depends on.
type Kind uint8

// Every frame is of one of these kinds.
const (
	Reference  Kind = iota // Frames up to the next key frame may depend on this one.
	Key                    // Decoding can start at this frame.
	Disposable             // No frame depends on this one.

	numKinds
)

// Frame is one job of a stream.
type Frame struct {
	// Seq identifies the frame to the caller. The scheduler only hands it back.
	Seq uint64
	// Release is when the frame arrived.
	Release time.Duration
	// Cost is the predicted CPU time. The scheduler never sees the true cost in advance.
	Cost time.Duration
	Kind Kind
	// Leading means that the frame follows a key frame, but depends on frames before that key frame.
	Leading bool
}
