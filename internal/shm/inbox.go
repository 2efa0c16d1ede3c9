package shm

import (
	"sync/atomic"

	"example.org/mpsd/scheduler"
)

// Op says what a Message asks for.
type Op uint8

const (
	// ReleaseFrame queues the message's Frame for a stream.
	ReleaseFrame Op = iota
	// FinishFrame says that the message's Worker has finished a stream's frame. Frame.Cost is the measured cost.
	FinishFrame
	// SetStream adds a stream, or updates its estimate, from the message's Stream.
	SetStream
	// RemoveStream withdraws a stream and its frames.
	RemoveStream

	// AddHard adds a task with the timing in the message's Hard. This operation and all after it concern hard tasks,
	// and a dispatcher relies on that order when it checks an ID.
	AddHard
	// RemoveHard withdraws a task.
	RemoveHard
	// Trigger asks for a job of a sporadic task. Frame.Release is the time of the cause.
	Trigger
)

// Message is one event for a dispatcher. Each [Op] says which fields it uses besides ID.
type Message struct {
	Op Op
	// ID is the slot of the stream or the hard task.
	ID int16
	// Worker is an index into [Lane.Workers].
	Worker int16
	Frame  scheduler.Frame
	Stream scheduler.Stream
	Hard   scheduler.Hard
	// IsProgram means that the control process starts a program for the hard task.
	IsProgram bool
}

const inboxSize = 1024

// Inbox is a queue with one writer at a time and one reader, neither of which ever waits. A message counts only once
// it is complete, so a writer that dies leaves the queue whole.
type Inbox struct {
	// written and read count all messages so far. Message n is at messages[n%inboxSize].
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
