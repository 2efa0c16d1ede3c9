package health

import (
	"sync/atomic"
	"time"
)

// StuckAfter is how long one call may run, or be blocked, before it counts as stuck.
const StuckAfter = 5 * time.Second

// longestStep is the most that one check counts as blocked. A longer gap between checks means that the whole process
// was stopped.
const longestStep = 500 * time.Millisecond

// Threads is what the kernel says of the threads that work on a call.
type Threads struct {
	// CPU is the sum of the times for which they have run.
	CPU time.Duration
	// Runnable says that at least one is running, or waiting only for a CPU.
	Runnable bool
}

// Watchdog finds a call that does not return. One goroutine at a time calls Enter and Leave, and one other calls Check.
// The zero value is ready.
//
// The time that a call has lasted says too little. A sound decode can take any time on a lane that hard tasks fill, or
// after its grant is withdrawn. So only the time that its threads spend running or blocked is counted, and not the time
// that they wait for a CPU.
type Watchdog struct {
	// call has the count of calls in its upper half, and the thread of the current call, or 0, in its lower half.
	call atomic.Uint64

	// The rest belongs to Check, and describes the call that it saw last.
	watched   uint64
	checkedAt time.Duration
	inspected bool
	lastCPU   time.Duration
	spent     time.Duration
}

// Enter marks the start of a call on the given thread.
func (w *Watchdog) Enter(tid int) { w.call.Add(1<<32 | uint64(tid)) }

// Leave marks the end of the call.
func (w *Watchdog) Leave() { w.call.And(^uint64(1<<32 - 1)) }

// Check reports whether the current call is stuck. It should be called several times a second. It inspects the threads
// only if the same call was under way at the check before, so it costs almost nothing while calls are short.
func (w *Watchdog) Check(now time.Duration, inspect func(tid int) Threads) (stuck bool) {
	call := w.call.Load()
	step := min(now-w.checkedAt, longestStep)
	w.checkedAt = now
	tid := int(uint32(call))
	if tid == 0 || call != w.watched {
		w.watched = call
		w.inspected = false
		w.spent = 0
		return false
	}

	threads := inspect(tid)
	switch {
	case !threads.Runnable:
		w.spent += step
	case w.inspected:
		w.spent += min(threads.CPU-w.lastCPU, step) // Threads that run side by side do not age the call faster.
	}
	w.inspected = true
	w.lastCPU = threads.CPU
	return w.spent >= StuckAfter
}
