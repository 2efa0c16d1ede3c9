package sim

import (
	"time"

	"example.org/mpsd/internal/report"
)

// totals gathers the counts of all runs.
type totals struct {
	hard    []report.Hard
	streams []report.Tally
	// ages has an entry for each stream.
	ages []report.Ages
	// reportedAges is their sum at the end of the last interval.
	reportedAges report.Ages
	// intervals holds busy nanoseconds in its CPU fields, until summary turns them into fractions.
	intervals []report.IntervalCounts
	lane      report.Lane
}

func newTotals(w *Workload, opt *Options) *totals {
	intervals := (opt.Duration + opt.Interval - 1) / opt.Interval // The last one may be short.
	return &totals{
		hard:      make([]report.Hard, len(w.Hard)),
		streams:   make([]report.Tally, len(w.Streams)),
		ages:      make([]report.Ages, len(w.Streams)),
		intervals: make([]report.IntervalCounts, intervals),
	}
}

// closeInterval gives an interval the ages that have been counted since the last call. Those of several runs are
// averaged, since a histogram for each interval would take too much memory.
func (t *totals) closeInterval(index, runs int) {
	var all report.Ages
	for i := range t.ages {
		all.Add(&t.ages[i])
	}
	recent := all
	recent.Subtract(&t.reportedAges)
	t.reportedAges = all

	age := recent.Summary()
	sum := &t.intervals[index].PictureAge
	sum.MeanAge += age.MeanAge / float64(runs)
	sum.P99Age += age.P99Age / float64(runs)
}

// countJob records a hard job that finished, or was abandoned, this long after its release.
func (t *totals) countJob(task int, response time.Duration) {
	h := &t.hard[task]
	h.Jobs++
	h.MaxResponse = max(h.MaxResponse, report.Millis(response))
}

func (t *totals) summary(w *Workload, opt *Options) *report.Summary {
	s := &report.Summary{
		Policy:    opt.Policy.String(),
		Simulated: true,
		Duration:  report.Millis(opt.Duration),
		Hard:      t.hard,
		Streams:   []report.Stream{}, // With no streams, the JSON must have an empty list and not null.
		Vision:    []report.Vision{},
		Lanes:     []report.Lane{t.lane},
	}
	for i, task := range w.Hard {
		h := &s.Hard[i]
		h.Name = task.Name
		h.Cost = report.Millis(task.Cost)
		h.Period = report.Millis(task.Period)
		h.Deadline = report.Millis(task.Due())
		h.Sporadic = task.Sporadic
	}
	for i, stream := range w.Streams {
		record := t.streams[i].Stream(stream.Name, "")
		record.PictureAge = t.ages[i].Summary()
		record.Period = report.Millis(stream.Period)
		s.Streams = append(s.Streams, record)
	}

	runs := float64(opt.Runs)
	var busy float64
	for i, counts := range t.intervals {
		start := time.Duration(i) * opt.Interval
		counts.End = min(start+opt.Interval, opt.Duration)
		busy += counts.CPU
		counts.PictureAge.MeanAge = report.Round(counts.PictureAge.MeanAge)
		counts.PictureAge.P99Age = report.Round(counts.PictureAge.P99Age)
		counts.CPU /= float64(counts.End-start) * runs
		s.Intervals = append(s.Intervals, counts.Interval())
	}
	s.CPU = report.Round(busy / float64(opt.Duration) / runs)
	return s
}
