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
	Cost     time.Duration // worst case of one job
	Period   time.Duration // if Sporadic, the least time between releases
	Deadline time.Duration // after release, at most Period; 0 means Period
	Phase    time.Duration // from joining to the first release
	Sporadic bool          // released by Trigger, not by time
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
		return fmt.Errorf("cost %v is over the capacity of one CPU, with %v to run in: lower the cost or allow more time", h.Cost, h.Due())
	}
	return nil
}

// Stream describes a multimedia task. Its frames are due one period after
// their release, and may be late.
type Stream struct {
	Cost   time.Duration // mean of one frame
	Period time.Duration
	Phase  time.Duration // from joining to the first release; only aligns the server

	// KeyShare and DisposableShare are the fractions of Cost that frames of
	// those kinds account for.
	KeyShare, DisposableShare float64

	Weight float64 // claim on the CPU under overload; 0 means 1
	Floor  Quality // the least acceptable quality
}

// Load is the fraction of a CPU that the stream needs to give quality q.
func (s Stream) Load(q Quality) float64 {
	load := float64(s.Cost) / float64(s.Period)
	switch q {
	case QualityFull:
		return load
	case QualityReference:
		return load * (1 - s.DisposableShare)
	default:
		return load * s.KeyShare
	}
}

func (s Stream) weight() float64 { return cmp.Or(s.Weight, 1) }

func (s Stream) valid() bool {
	fraction := func(f float64) bool { return f >= 0 && f <= 1 }
	span := func(d time.Duration) bool { return d >= 0 && d <= maxPeriod }
	return s.Period > 0 && span(s.Period) && span(s.Cost) && span(s.Phase) &&
		fraction(s.KeyShare) && fraction(s.DisposableShare) &&
		s.Weight >= 0 && !math.IsInf(s.Weight, 0) && s.Floor <= QualityFull
}

// Kind says what depends on a frame, and what it depends on.
type Kind uint8

// The kinds of frame.
const (
	Reference  Kind = iota // frames up to the next key frame may be built on it
	Key                    // decoding can start here
	Disposable             // nothing is built on it
	kinds
)

// Frame is one job of a stream.
type Frame struct {
	Seq     uint64        // the caller's name for it
	Release time.Duration // when it arrived
	Cost    time.Duration // a prediction; the scheduler never sees the true cost in advance
	Kind    Kind
	Leading bool // follows a key frame, but is built on frames before it
}
