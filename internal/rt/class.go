package rt

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Class is a scheduling policy and priority for one kind of thread. From the highest to the lowest, they are:
//
//	Dispatcher   SCHED_FIFO 80
//	Program      SCHED_FIFO 70
//	Receiver     nice -20
//	Decoder      nice -5
//	Ordinary     nice 0, like the dashboard, recording and other processes
//	Withdrawn    SCHED_IDLE
//
// Media threads stay out of the real-time classes, because Linux stalls all real-time threads once they pass its
// [Limit].
type Class uint8

const (
	// Dispatcher is for the thread that schedules a lane.
	Dispatcher Class = iota
	// Program is for a user's hard task while it has the grant.
	Program
	// Receiver is for the thread that reads a lane's sockets.
	Receiver
	// Decoder is for a worker or a vision program that has the grant.
	Decoder
	// Ordinary is for a hard task's program between its jobs, and for a vision program that is starting or ending.
	Ordinary
	// Withdrawn is for a worker or a user's program that has lost the grant in the middle of a job.
	Withdrawn
	// UnprivilegedHigh is what an unprivileged process can set in place of Dispatcher, Program and Receiver.
	UnprivilegedHigh
	// UnprivilegedLow is what an unprivileged process can set in place of Decoder.
	UnprivilegedLow
)

// Since Linux 6.12 a thread with a shorter time slice preempts one with a
// longer when it wakes. Older kernels ignore the slice.
const (
	shortSlice  = uint64(100 * time.Microsecond)
	middleSlice = uint64(time.Millisecond) // This is still shorter than the kernel's default.
	longSlice   = uint64(10 * time.Millisecond)
)

// classes holds the arguments of sched_setattr(2). Outside the real-time policies, Runtime is the time slice.
var classes = [...]unix.SchedAttr{
	Dispatcher:       {Policy: unix.SCHED_FIFO, Priority: 80},
	Program:          {Policy: unix.SCHED_FIFO, Priority: 70},
	Receiver:         {Nice: -20, Runtime: shortSlice},
	Decoder:          {Nice: -5, Runtime: middleSlice},
	Ordinary:         {},
	Withdrawn:        {Policy: unix.SCHED_IDLE},
	UnprivilegedHigh: {Runtime: shortSlice},
	UnprivilegedLow:  {Nice: 10, Runtime: longSlice},
}

// Apply puts a thread in the class, and reports whether that was allowed. A tid of 0 means the calling thread.
// Threads that the thread starts later do not inherit a raised priority.
func (c Class) Apply(tid int) bool {
	attr := classes[c]
	attr.Size = unix.SizeofSchedAttr
	attr.Flags = unix.SCHED_FLAG_RESET_ON_FORK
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
	// The least slack is 1 ns, because 0 would restore the default. The call cannot fail.
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(max(d, 1)), 0, 0, 0)
}
