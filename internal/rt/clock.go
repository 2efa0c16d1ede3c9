// Package rt wraps what Linux offers for real time: clocks, scheduling classes,
// CPU affinity and futexes. What a dispatcher calls in its loop allocates
// nothing.
package rt

import (
	"context"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// goOrigin and kernelOrigin are the same instant, on Go's clock and on the kernel's. They let [Now] use Go's clock,
// which needs no system call.
var goOrigin, kernelOrigin = origins()

// origins reads both clocks at once. It keeps the closest of a few readings, in case one was interrupted.
func origins() (goTime time.Time, kernelTime time.Duration) {
	smallestGap := time.Hour
	for range 4 {
		before := readClock(unix.CLOCK_MONOTONIC)
		now := time.Now()
		gap := readClock(unix.CLOCK_MONOTONIC) - before
		if gap < smallestGap {
			smallestGap = gap
			goTime = now
			kernelTime = before
		}
	}
	return goTime, kernelTime
}

// Now reads CLOCK_MONOTONIC, which all processes share.
func Now() time.Duration { return kernelOrigin + time.Since(goOrigin) }

// FromTime returns t on the clock of Now.
func FromTime(t time.Time) time.Duration { return kernelOrigin + t.Sub(goOrigin) }

// ThreadCPU returns the CPU time of the calling thread.
func ThreadCPU() time.Duration { return readClock(unix.CLOCK_THREAD_CPUTIME_ID) }

// Linux names the CPU clock of a process or thread by the complement of its ID, followed by three bits that give the
// kind of clock.
const (
	clockKindBits  = 3
	clockScheduled = 2 // The clock counts the exact time that the scheduler has given.
	clockPerThread = 4 // The ID is a thread's, and not a process's.
)

// ThreadCPUOf returns the CPU time of a thread of this process, or 0 if there is no such thread.
func ThreadCPUOf(tid int) time.Duration {
	return readClock(^tid<<clockKindBits | clockPerThread | clockScheduled)
}

// ProcessCPU returns the CPU time of all threads of a process, or 0 if there is no such process.
func ProcessCPU(pid int) time.Duration { return readClock(^pid<<clockKindBits | clockScheduled) }

// readClock returns the time on one of the kernel's clocks, or 0 if the clock does not exist.
func readClock(clock int) time.Duration {
	var ts unix.Timespec
	_, _, _ = unix.RawSyscall(unix.SYS_CLOCK_GETTIME, uintptr(clock), uintptr(unsafe.Pointer(&ts)), 0)
	return time.Duration(ts.Nano())
}

// Nap sleeps in the kernel. It uses no timer of Go's, so waking up depends on no other thread.
func Nap(d time.Duration) {
	ts := unix.NsecToTimespec(int64(d))
	_ = unix.Nanosleep(&ts, nil) // A signal only shortens the sleep.
}

// Sleep waits on a timer of Go's, and reports whether d passed before ctx was done.
func Sleep(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
	return ctx.Err() == nil
}
