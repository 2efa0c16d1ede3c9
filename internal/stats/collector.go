// Package stats counts what became of frames, and the CPU time that the run has used. It keeps both in shared memory,
// so that they outlive a media process, and cuts them into report intervals.
package stats

import (
	"sync"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
)

// Collector is safe for concurrent use. Counting a frame takes only the lock of its own [Counter].
type Collector struct {
	lanes int

	mu       sync.Mutex
	saved    *shm.SavedCounts
	counters [config.MaxStreams]*Counter
	// countingCPU is true between StartCPU and StopCPU, and lastCPU is then the latest reading.
	countingCPU bool
	lastCPU     time.Duration
}

// NewCollector returns a collector that carries on from the saved counts, for a run with the given number of lanes.
func NewCollector(saved *shm.SavedCounts, lanes int) *Collector {
	return &Collector{saved: saved, lanes: lanes}
}

// Open returns the counter for the stream in a slot. Any frames that the slot has left without an outcome were in a
// media process that died, and are counted as lost to the crash.
func (c *Collector) Open(slot int, name string) *Counter {
	c.mu.Lock()
	defer c.mu.Unlock()
	tally := &c.saved.Tallies[slot]
	ages := &c.saved.Ages[slot]
	c.counters[slot] = &Counter{name: name, tally: tally, reported: *tally, ages: ages, reportedAges: *ages}
	tally.Outcomes[report.Crash] += tally.Pending()
	return c.counters[slot]
}

// Retire frees the slot of a stream that has been removed. Its frames stay in the totals and the intervals.
func (c *Collector) Retire(slot int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	final := c.counters[slot].detach()
	c.counters[slot] = nil
	c.saved.RetiredFrames.Add(&final)
}

// StartCPU begins to count CPU time. A reading is the time that all of mpsd's processes have used, from any origin.
func (c *Collector) StartCPU(reading time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.countingCPU = true
	c.lastCPU = reading
}

// ObserveCPU adds the CPU time since the last reading. It calls read under its lock, so that readings come in order. A
// reading falls when a user's program has ended, and that counts as no time.
func (c *Collector) ObserveCPU(read func() time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.countingCPU {
		reading := read()
		c.saved.CPUTime += max(reading-c.lastCPU, 0)
		c.lastCPU = reading
	}
}

// StopCPU ends the counting, so that shutting down is not charged to the run.
func (c *Collector) StopCPU() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.countingCPU = false
}

// Utilization returns the fraction of the lanes' time that has been used, in a run that has lasted for elapsed.
func (c *Collector) Utilization(elapsed time.Duration) float64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.utilization(c.saved.CPUTime, elapsed)
}

func (c *Collector) utilization(cpu, elapsed time.Duration) float64 {
	return min(float64(cpu)/float64(max(elapsed, 1))/float64(c.lanes), 1)
}

// IntervalStart returns the time in the run at which the open interval began.
func (c *Collector) IntervalStart() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.saved.Reported.End
}

// CloseInterval ends the open interval at the given time in the run, by which the hard tasks have done the given jobs
// in all. It returns the interval's counts, and each stream's part in them.
func (c *Collector) CloseInterval(end time.Duration, jobs shm.JobCounts) (report.Interval, []report.Stream) {
	c.mu.Lock()
	defer c.mu.Unlock()
	total := report.IntervalCounts{End: end, Frames: c.saved.RetiredFrames, Met: jobs.Met, Missed: jobs.Missed}
	var streams []report.Stream
	var ages report.Ages
	for _, counter := range c.counters {
		if counter != nil {
			all, recent := counter.closeInterval()
			total.Frames.Add(&all)
			stream := recent.Stream(counter.name, "")
			stream.PictureAge = counter.closeAges(&ages)
			streams = append(streams, stream)
		}
	}

	before := &c.saved.Reported
	interval := total
	interval.Frames.Subtract(&before.Frames)
	interval.PictureAge = ages.Summary()
	interval.Met -= before.Met
	interval.Missed -= before.Missed
	interval.CPU = c.utilization(c.saved.CPUTime-c.saved.ReportedCPUTime, end-before.End)

	c.saved.Intervals[c.saved.IntervalCount%shm.KeptIntervals] = interval
	c.saved.IntervalCount++
	c.saved.Reported = total
	c.saved.ReportedCPUTime = c.saved.CPUTime
	return interval.Interval(), streams
}

// Intervals returns at most the given number of the latest intervals, the oldest first. The result is never nil.
func (c *Collector) Intervals(most int) []report.Interval {
	c.mu.Lock()
	defer c.mu.Unlock()
	count := c.saved.IntervalCount
	intervals := []report.Interval{}
	for n := count - min(most, count, shm.KeptIntervals); n < count; n++ {
		intervals = append(intervals, c.saved.Intervals[n%shm.KeptIntervals].Interval())
	}
	return intervals
}
