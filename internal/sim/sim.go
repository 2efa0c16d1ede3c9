// Package sim runs the scheduler of one CPU in virtual time, with no overhead and no margin.
package sim

import (
	"fmt"
	"slices"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

// These limits keep a mistyped duration from using up the memory.
const (
	maxIntervals     = 1 << 20
	maxWaitingFrames = 1 << 20 // Frames beyond this are shed as queue_full.
)

// Options says how to run a workload.
type Options struct {
	Policy scheduler.Policy
	// MaxAge is as in [scheduler.Config].
	MaxAge time.Duration
	// Duration is the length of one run.
	Duration time.Duration
	// Interval is the length of a report interval.
	Interval time.Duration

	// Seed is that of the first run, and run i uses Seed+i. A seed gives every policy the same costs.
	Seed uint64
	// Runs is the number of runs. Zero means 1.
	Runs int
	// Fixed makes every frame cost its stream's mean, in place of a random draw.
	Fixed bool
	// Scale multiplies the true costs of frames, and leaves the declared means unchanged. Zero means 1.
	Scale float64
	// HardUse is the mean part of its worst case that a hard job takes. Zero means 1. Fixed applies to this too.
	HardUse float64

	// OnSlice, if not nil, gets the schedule of the first run, in order.
	OnSlice func(trace.Slice)
	// OnJob, if not nil, gets each job of the first run when it is over, or when the run is.
	OnJob func(trace.Job)
	// OnFrame, if not nil, gets each frame of the first run when it is decoded or shed.
	OnFrame func(report.Frame)
}

// Run simulates the workload. With several runs, counts are summed and means
// pooled.
func Run(w Workload, opt Options) (*report.Summary, error) {
	if opt.Duration <= 0 || opt.Interval <= 0 || opt.Duration/opt.Interval > maxIntervals {
		return nil, fmt.Errorf("duration %v and interval %v must be above zero, and give at most %d intervals",
			opt.Duration, opt.Interval, maxIntervals)
	}
	opt.Runs = max(opt.Runs, 1)
	w.Streams = slices.Clone(w.Streams) // The caller's streams must not change.
	for i := range w.Streams {
		if s := &w.Streams[i]; s.Recorded == nil && s.Cost > 0 {
			s.setSharesFromPattern()
		}
	}

	t := newTotals(&w, &opt)
	for range opt.Runs {
		r, err := newRun(&w, &opt, t)
		if err != nil {
			return nil, err
		}
		r.simulate()
		opt.Seed++
		opt.OnSlice = nil
		opt.OnJob = nil
		opt.OnFrame = nil
	}
	return t.summary(&w, &opt), nil
}
