package pipeline

import (
	"time"

	"example.org/mpsd/internal/report"
)

// IntervalStart returns when, in the run, the open interval began.
func (p *Pipeline) IntervalStart() time.Duration { return p.stats.IntervalStart() }

// CloseInterval ends the open interval at the given time in the run. It returns
// its counts, and each stream's part in them.
func (p *Pipeline) CloseInterval(end time.Duration) (report.Interval, []report.Stream) {
	p.stats.ObserveCPU(p.cpuTime)
	for s := range p.eachStream {
		s.mu.Lock()
		s.dropDecided()
		s.mu.Unlock()
	}
	return p.stats.CloseInterval(end, p.tasks.Jobs())
}
