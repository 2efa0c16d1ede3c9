package rt

import (
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.org/mpsd/scheduler"
)

const (
	futexWake       = 1
	futexWaitBitset = 9 // takes an absolute time
	futexAnyBit     = 0xffffffff
)

// EventCount wakes one thread, also across processes if it is in shared memory.
// Ringing never blocks.
//
// The sleeper reads Count, looks for work, and then waits with that count, so
// that no ring in between is lost.
type EventCount struct {
	count    atomic.Uint32
	sleeping atomic.Bool
}

// Count returns the number of rings so far.
func (b *EventCount) Count() uint32 { return b.count.Load() }

// Signal wakes the sleeper.
func (b *EventCount) Signal() {
	b.count.Add(1)
	if b.sleeping.Load() {
		_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&b.count)), futexWake, 1)
	}
}

// Wait sleeps until the count differs from seen. It may return early.
func (b *EventCount) Wait(seen uint32) {
	b.sleeping.Store(true)
	_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&b.count)), futexWaitBitset, uintptr(seen), 0, 0, futexAnyBit)
	b.sleeping.Store(false)
}

// WaitUntil is Wait with a time limit, which may be [scheduler.Never], for a thread inside [RunUnpreempted]: it does not
// tell Go's scheduler that it sleeps.
func (b *EventCount) WaitUntil(seen uint32, until time.Duration) {
	ts := unix.NsecToTimespec(int64(until))
	limit := &ts
	if until == scheduler.Never {
		limit = nil
	}
	b.sleeping.Store(true)
	_, _, _ = unix.RawSyscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&b.count)), futexWaitBitset, uintptr(seen), uintptr(unsafe.Pointer(limit)), 0, futexAnyBit)
	b.sleeping.Store(false)
}
