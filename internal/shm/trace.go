package shm

import (
	"sync/atomic"
	"time"

	"example.org/mpsd/scheduler"
)

// Slice is a stretch of time for which one job had the lane.
type Slice struct {
	Class scheduler.Class
	// ID is the slot of the hard task or the stream, as Class says.
	ID         int
	Start, End time.Duration
}

const traceSize = 8192

// Trace keeps the latest slices, which are numbered from 0. Its one writer never waits for a reader, and overwrites
// the oldest.
type Trace struct {
	// count is the number of the next slice. Slice n is in cells[n%traceSize].
	count atomic.Uint64
	cells [traceSize]traceCell
}

// traceCell holds a Slice in atomic words, because it may be overwritten while it is being read.
type traceCell struct {
	// job has the class in its low classBits, and the ID above them.
	job        atomic.Int64
	start, end Time
}

const classBits = 8

func (c *traceCell) store(s Slice) {
	c.job.Store(int64(s.ID)<<classBits | int64(s.Class))
	c.start.Store(s.Start)
	c.end.Store(s.End)
}

func (c *traceCell) load() Slice {
	job := c.job.Load()
	return Slice{
		Class: scheduler.Class(job),
		ID:    int(job >> classBits),
		Start: c.start.Load(),
		End:   c.end.Load(),
	}
}

// Add records a slice.
func (t *Trace) Add(s Slice) {
	n := t.count.Load()
	t.cells[n%traceSize].store(s)
	t.count.Store(n + 1)
}

// oldestKept returns the number of the oldest slice that a trace still holds once count have been added.
func oldestKept(count uint64) uint64 { return max(count, traceSize) - traceSize }

// FirstAfter returns the number of the first kept slice that ends after a time, or that of the next slice if none does.
func (t *Trace) FirstAfter(at time.Duration) uint64 {
	n := t.count.Load()
	oldest := oldestKept(n)
	for n > oldest && t.cells[(n-1)%traceSize].end.Load() > at {
		n--
	}
	return n
}

// Since returns the slices from number first on that are still there, and the number of the next.
func (t *Trace) Since(first uint64) (slices []Slice, next uint64) {
	next = t.count.Load()
	for n := max(first, oldestKept(next)); n < next; n++ {
		s := t.cells[n%traceSize].load()
		// The writer starts to reuse this cell when the count reaches n+traceSize, and s may then mix two slices.
		if t.count.Load()-n < traceSize {
			slices = append(slices, s)
		}
	}
	return slices, next
}
