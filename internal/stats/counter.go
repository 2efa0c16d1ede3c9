package stats

import (
	"sync"

	"example.org/mpsd/internal/report"
)

// Counter counts the frames of one stream. It is safe for concurrent use.
type Counter struct {
	name string

	mu sync.Mutex
	// tally is in shared memory until the stream is removed.
	tally *report.Tally
	// reported is what tally was at the end of the last interval.
	reported report.Tally
}

// Arrive counts a new frame, which is pending until [Counter.Record] has its outcome.
func (c *Counter) Arrive() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tally.Arrived++
}

// Record counts the outcome of a frame.
func (c *Counter) Record(row *report.Frame) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tally.Count(row)
}

// Tally returns the counts since the stream was added.
func (c *Counter) Tally() report.Tally {
	c.mu.Lock()
	defer c.mu.Unlock()
	return *c.tally
}

// closeInterval returns the counts since the stream was added, and those since the last call.
func (c *Counter) closeInterval() (all, recent report.Tally) {
	c.mu.Lock()
	defer c.mu.Unlock()
	all = *c.tally
	recent = all
	recent.Subtract(&c.reported)
	c.reported = all
	return all, recent
}

// detach clears the slot's tally for its next stream, and returns the final counts. The counter keeps a copy, for a
// report that is under way.
func (c *Counter) detach() report.Tally {
	c.mu.Lock()
	defer c.mu.Unlock()
	final := *c.tally
	*c.tally = report.Tally{}
	c.tally = &final
	return final
}
