package pipeline

import (
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
)

// IntervalStart returns when, in the run, the open interval began.
func (p *Pipeline) IntervalStart() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.shared.Saved.Reported.End
}

// CloseInterval ends the open interval at the given time in the run. It returns
// its counts, and each stream's part in them.
func (p *Pipeline) CloseInterval(end time.Duration) (report.Interval, []report.Stream) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.bookCPU()
	ledger := &p.shared.Saved
	total := ledger.Retired
	total.End, total.CPU = end, float64(ledger.CPUTime)
	for t := range p.eachTask {
		total.Met += t.record.Met.Load()
		total.Missed += t.record.Missed.Load()
	}
	var streams []report.Stream
	for s := range p.eachStream {
		s.mu.Lock()
		s.dropDecided()
		part := *s.tally
		s.mu.Unlock()
		total.Frames.Add(&part, 1)
		part.Add(&s.reported, -1)
		s.reported.Add(&part, 1)
		streams = append(streams, part.Stream(s.cfg.Name, ""))
	}

	before, period := ledger.Reported, total
	period.Frames.Add(&before.Frames, -1)
	period.Met, period.Missed = total.Met-before.Met, total.Missed-before.Missed
	period.CPU = p.utilization(time.Duration(total.CPU-before.CPU), end-before.End)
	ledger.Intervals[ledger.IntervalCount%shm.KeptIntervals] = period
	ledger.IntervalCount++
	ledger.Reported = total
	return period.Interval(), streams
}
