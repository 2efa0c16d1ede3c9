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

// The same instant, on Go's clock and on the kernel's.
var goOrigin, kernelOrigin = origins()

// origins keeps the closest of a few readings, in case one was interrupted.
func origins() (goTime time.Time, kernelTime time.Duration) {
	best := time.Hour
	for range 4 {
		before, now, after := read(unix.CLOCK_MONOTONIC), time.Now(), read(unix.CLOCK_MONOTONIC)
		if after-before < best {
			best, goTime, kernelTime = after-before, now, before
		}
	}
	return goTime, kernelTime
}

// Now reads CLOCK_MONOTONIC, which all processes share.
func Now() time.Duration { return kernelOrigin + time.Since(goOrigin) }

// FromTime returns t on the clock of Now.
func FromTime(t time.Time) time.Duration { return kernelOrigin + t.Sub(goOrigin) }

// ThreadCPU returns the CPU time of the calling thread.
func ThreadCPU() time.Duration { return read(unix.CLOCK_THREAD_CPUTIME_ID) }

// ThreadCPUOf returns the CPU time of a thread of this process, or 0.
func ThreadCPUOf(tid int) time.Duration { return read(^tid<<3 | 6) }

// ProcessCPU returns the CPU time of all threads of a process, or 0.
func ProcessCPU(pid int) time.Duration { return read(^pid<<3 | 2) }

func read(clock int) time.Duration {
	var ts unix.Timespec
	_, _, _ = unix.RawSyscall(unix.SYS_CLOCK_GETTIME, uintptr(clock), uintptr(unsafe.Pointer(&ts)), 0)
	return time.Duration(ts.Nano())
}

// Nap sleeps in the kernel, with no timer of Go's and so no other thread.
func Nap(d time.Duration) {
	ts := unix.NsecToTimespec(int64(d))
	_ = unix.Nanosleep(&ts, nil) // a signal only shortens it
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
