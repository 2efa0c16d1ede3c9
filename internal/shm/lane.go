package shm

import (
	"sync/atomic"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
)

// Lane is what one CPU's dispatcher shares with the media process.
type Lane struct {
	// Wake is what the dispatcher sleeps on.
	Wake rt.EventCount
	// Busy means that the dispatcher will read the inbox when the running job ends, and would not act on a new frame
	// before then. The sender of a frame need not signal Wake meanwhile.
	Busy atomic.Bool
	// Inbox carries the media process's messages to the dispatcher.
	Inbox Inbox

	// Workers has room for a worker for each slot, because a job that loses the CPU keeps its worker. Under most
	// policies a lane only ever uses the first.
	Workers [config.MaxSlots]Worker

	// The dispatcher writes the remaining fields, and the media process reports them.

	// Period is the server's period.
	Period Time
	// HardBudget is the time for hard tasks in each period.
	HardBudget Time
	// MediaBudget is the time for streams in each period.
	MediaBudget Time
	// HardUse is how much of each second the hard jobs really take.
	HardUse Time
	// Margin is how long before their deadlines hard jobs aim to finish.
	Margin Time
	// FinishedAtIdle counts the frames that finished at idle priority, after their grant was withdrawn.
	FinishedAtIdle atomic.Int64
	// Latency counts how late the dispatcher woke from its timed sleeps.
	Latency rt.Histogram
	// Trace records which jobs have had the lane.
	Trace Trace
}

// Worker is the mailbox of one decoding thread.
type Worker struct {
	// Wake is signalled once for each grant.
	Wake rt.EventCount
	// TID is the worker's thread ID, or 0 while there is no such thread.
	TID atomic.Int32
	// Job is the granted frame as seq*MaxSlots + stream + 1, so that 0 can mean none.
	Job atomic.Uint64
}

// Grant gives the worker a frame to decode, and wakes it.
func (w *Worker) Grant(stream int, seq uint64) {
	w.Job.Store(seq*config.MaxSlots + uint64(stream) + 1)
	w.Wake.Signal()
}

// Take empties the mailbox, and returns the frame that was granted, if there was one.
func (w *Worker) Take() (stream int, seq uint64, ok bool) {
	job := w.Job.Swap(0)
	if job == 0 {
		return 0, 0, false
	}
	job--
	return int(job % config.MaxSlots), job / config.MaxSlots, true
}
