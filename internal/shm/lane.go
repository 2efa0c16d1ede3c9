package shm

import (
	"sync/atomic"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/scheduler"
)

// Lane is what one CPU's dispatcher shares with the media process.
type Lane struct {
	Wake  rt.EventCount // wakes the dispatcher
	Busy  atomic.Bool   // it will read the inbox when the running job ends, so a frame need not ring
	Inbox Inbox

	// A frame that loses the CPU keeps its worker, so a lane may need one for
	// each stream. Under most policies it only ever uses the first.
	Workers [config.MaxStreams]Worker

	Period, HardBudget, MediaBudget, Margin Time
	Crept                                   atomic.Int64
	Latency                                 rt.Histogram
	Trace                                   Trace
}

// Worker is the mailbox of one decoding thread.
type Worker struct {
	Wake rt.EventCount // rung once for each grant
	TID  atomic.Int32
	Job  atomic.Uint64
}

// Grant gives the worker a frame to decode.
func (w *Worker) Grant(stream int, seq uint64) {
	w.Job.Store(seq*config.MaxStreams + uint64(stream) + 1)
	w.Wake.Signal()
}

// Take returns the frame that has been granted, if any.
func (w *Worker) Take() (stream int, seq uint64, ok bool) {
	job := w.Job.Swap(0)
	return int((job - 1) % config.MaxStreams), (job - 1) / config.MaxStreams, job != 0
}

// Op says what a Message asks for.
type Op uint8

// The operations, with the fields that each uses besides ID.
const (
	ReleaseFrame Op = iota // Frame
	FinishFrame            // Worker, and Frame.Cost as measured
	SetStream              // Stream
	RemoveStream
	AddHard // Hard
	RemoveHard
	Trigger // Frame.Release, as the time of the cause
)

// Message is one event for a dispatcher.
type Message struct {
	Op         Op
	ID, Worker int16
	Frame      scheduler.Frame
	Stream     scheduler.Stream
	Hard       scheduler.Hard
}

const inboxSize = 1024

// Inbox is a queue with one writer at a time and one reader, neither of which
// ever waits. A writer that dies leaves it whole.
type Inbox struct {
	written, read atomic.Uint64
	messages      [inboxSize]Message
}

// Put adds a message, and reports whether there was room.
func (q *Inbox) Put(m *Message) bool {
	n := q.written.Load()
	if n-q.read.Load() >= inboxSize {
		return false
	}
	q.messages[n%inboxSize] = *m
	q.written.Store(n + 1)
	return true
}

// Empty reports whether no message waits.
func (q *Inbox) Empty() bool { return q.read.Load() == q.written.Load() }

// Get takes the next message, and reports whether there was one.
func (q *Inbox) Get(m *Message) bool {
	n := q.read.Load()
	if n == q.written.Load() {
		return false
	}
	*m = q.messages[n%inboxSize]
	q.read.Store(n + 1)
	return true
}

// Slice is a stretch of time for which one job had the lane.
type Slice struct {
	Class      scheduler.Class
	ID         int
	Start, End time.Duration
}

const traceSize = 8192

// Trace keeps the latest slices. The writer never waits for a reader.
type Trace struct {
	count  atomic.Uint64
	slices [traceSize]struct {
		job        atomic.Int64
		start, end Time
	}
}

// Add records a slice.
func (t *Trace) Add(s Slice) {
	n := t.count.Load()
	cell := &t.slices[n%traceSize]
	cell.job.Store(int64(s.ID)<<8 | int64(s.Class))
	cell.start.Store(s.Start)
	cell.end.Store(s.End)
	t.count.Store(n + 1)
}

// FirstAfter returns the number of the first slice that ends after a time.
func (t *Trace) FirstAfter(at time.Duration) uint64 {
	last := t.count.Load()
	n := last
	for n > 0 && last-n < traceSize && t.slices[(n-1)%traceSize].end.Load() > at {
		n--
	}
	return n
}

// Since returns the slices from number first on that are still there, and the
// number of the next.
func (t *Trace) Since(first uint64) (slices []Slice, next uint64) {
	next = t.count.Load()
	for n := max(first, max(next, traceSize)-traceSize); n < next; n++ {
		cell := &t.slices[n%traceSize]
		job := cell.job.Load()
		s := Slice{scheduler.Class(job), int(job >> 8), cell.start.Load(), cell.end.Load()}
		if t.count.Load()-n < traceSize { // not overwritten meanwhile
			slices = append(slices, s)
		}
	}
	return slices, next
}
