package rt

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Class is a thread's claim on its CPU. From the top:
//
//	Dispatcher   SCHED_FIFO 80
//	Program      SCHED_FIFO 70: a user's hard task, while it has the grant
//	Receiver     nice -20
//	Decoder      nice -5
//	             nice 0: the dashboard, recording, and other processes
//	Withdrawn    SCHED_IDLE
//
// Media threads stay out of the real-time classes, because Linux stalls all
// real-time threads once they use 95% of a CPU. UnprivilegedHigh and UnprivilegedLow are what an
// unprivileged process can set in place of the first three and of Decoder.
type Class uint8

// The classes.
const (
	Dispatcher Class = iota
	Program
	Receiver
	Decoder
	Withdrawn
	UnprivilegedHigh
	UnprivilegedLow
)

// Since Linux 6.12 a thread with a shorter time slice preempts one with a
// longer when it wakes. Older kernels ignore the slice.
const (
	shortSlice  = uint64(100 * time.Microsecond)
	middleSlice = uint64(time.Millisecond) // still under the default
	longSlice   = uint64(10 * time.Millisecond)
)

var classes = [...]unix.SchedAttr{
	Dispatcher:       {Policy: unix.SCHED_FIFO, Priority: 80},
	Program:          {Policy: unix.SCHED_FIFO, Priority: 70},
	Receiver:         {Nice: -20, Runtime: shortSlice},
	Decoder:          {Nice: -5, Runtime: middleSlice},
	Withdrawn:        {Policy: unix.SCHED_IDLE},
	UnprivilegedHigh: {Runtime: shortSlice},
	UnprivilegedLow:  {Nice: 10, Runtime: longSlice},
}

// Apply puts a thread, or with 0 the calling one, in the class, and reports
// whether that was allowed. Threads that it starts do not inherit a privilege.
func (c Class) Apply(tid int) bool {
	attr := classes[c]
	attr.Size, attr.Flags = unix.SizeofSchedAttr, unix.SCHED_FLAG_RESET_ON_FORK
	_, _, errno := unix.RawSyscall(unix.SYS_SCHED_SETATTR, uintptr(tid), uintptr(unsafe.Pointer(&attr)), 0)
	return errno == 0
}

// BecomeDispatcher gives the calling thread exact timers and the best class that
// it may have, and reports whether that is real time.
func BecomeDispatcher() bool {
	SetTimerSlack(0)
	// The right to real-time priority alone is not enough: giving a worker its
	// CPU back takes the right to raise its priority too.
	if Decoder.Apply(0) && Dispatcher.Apply(0) {
		return true
	}
	UnprivilegedHigh.Apply(0)
	return false
}

// SetTimerSlack says how late the calling thread's timers may be, and those of
// the threads and processes that it starts.
func SetTimerSlack(d time.Duration) {
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(max(d, 1)), 0, 0, 0) // cannot fail
}
