package sim

import (
	"fmt"
	"slices"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

// Limits that keep a mistyped duration from using up the memory.
const (
	maxIntervals = 1 << 20
	maxWaiting   = 1 << 20 // frames; more are shed as queue_full
)

// Options says how to run a workload.
type Options struct {
	Policy             scheduler.Policy
	MaxAge             time.Duration
	Duration, Interval time.Duration
	Seed               uint64  // run i uses Seed+i; a seed gives every policy the same costs
	Runs               int     // 0 means 1
	Fixed              bool    // every frame costs its stream's mean
	Scale              float64 // of true costs, with the declared means unchanged; 0 means 1

	// The callbacks may be nil, and see the first run only.
	OnSlice func(trace.Slice)
	OnFrame func(report.Frame)
}

// totals gathers the counts of all runs.
type totals struct {
	hard      []report.Hard
	streams   []report.Tally
	intervals []report.IntervalCounts // CPU holds busy nanoseconds
	lane      report.Lane
}

// Run simulates the workload. With several runs, counts are summed and means
// pooled.
func Run(w Workload, opt Options) (*report.Summary, error) {
	if opt.Duration <= 0 || opt.Interval <= 0 || opt.Duration/opt.Interval > maxIntervals {
		return nil, fmt.Errorf("duration %v and interval %v must be above zero, and give at most %d intervals", opt.Duration, opt.Interval, maxIntervals)
	}
	w.Streams = slices.Clone(w.Streams)
	for i := range w.Streams {
		if s := &w.Streams[i]; s.Recorded == nil && s.Cost > 0 {
			s.setShares(max(len(s.Pattern), 1), func(i int) (byte, time.Duration) { return s.typeAt(i), s.Cost })
		}
	}
	t := &totals{
		hard:      make([]report.Hard, len(w.Hard)),
		streams:   make([]report.Tally, len(w.Streams)),
		intervals: make([]report.IntervalCounts, (opt.Duration+opt.Interval-1)/opt.Interval),
	}
	runs := max(opt.Runs, 1)
	for range runs {
		r, err := newRun(&w, &opt, t)
		if err != nil {
			return nil, err
		}
		r.loop()
		opt.Seed++
		opt.OnSlice, opt.OnFrame = nil, nil
	}
	return t.summary(&w, &opt, runs), nil
}

func (t *totals) summary(w *Workload, opt *Options, runs int) *report.Summary {
	s := &report.Summary{
		Policy: opt.Policy.String(), Simulated: true, Duration: report.Millis(opt.Duration),
		Hard: t.hard, Streams: []report.Stream{}, Lanes: []report.Lane{t.lane},
	}
	for i, h := range w.Hard {
		r := &s.Hard[i]
		r.Name, r.Sporadic = h.Name, h.Sporadic
		r.Cost, r.Period, r.Deadline = report.Millis(h.Cost), report.Millis(h.Period), report.Millis(h.Due())
	}
	for i, st := range w.Streams {
		r := t.streams[i].Stream(st.Name, "")
		r.Period = report.Millis(st.Period)
		s.Streams = append(s.Streams, r)
	}
	var busy float64
	for i, p := range t.intervals {
		start := time.Duration(i) * opt.Interval
		p.End = min(start+opt.Interval, opt.Duration)
		busy += p.CPU
		p.CPU /= float64(p.End-start) * float64(runs)
		s.Intervals = append(s.Intervals, p.Interval())
	}
	s.CPU = report.Round(busy / float64(opt.Duration) / float64(runs))
	return s
}
