// Package shm is the memory that the control process and the media process
// share. It outlives a media process, so it also keeps what the next one needs
// to carry on counting. Nothing in it is a pointer or a lock.
package shm

import (
	"fmt"
	"os"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
)

// Memory is the whole shared memory. Pages that are never touched cost nothing.
type Memory struct {
	// Start and End are on the clock of rt.Now, and 0 until known. Hard tasks
	// run between them. Either process may start the run.
	Start, End Time
	// Opened is true once a media process has opened the sources, the store and the services.
	Opened atomic.Bool
	// Realtime is true if every dispatcher runs in a real-time class.
	Realtime atomic.Bool
	// Restarts counts the media processes that have died and been replaced.
	Restarts atomic.Int64
	// Heartbeat rises while the media process is well. It is 0 while that process starts and while it ends.
	Heartbeat atomic.Uint64
	// ExitStatus is 0 until the media process has finished in good order, and then its exit status plus 1.
	ExitStatus atomic.Int32

	// The fields that dispatchers use must come before Lanes, for [Memory.Prefault].

	Tasks    [config.MaxTasks]Task
	Streams  [config.MaxStreams]ShedTable
	Programs [config.MaxVision]Program
	Lanes    [config.MaxLanes]Lane
	Saved    SavedState
	// DeathReports holds, by the slot of its task, a string that tells of the latest death of a program.
	DeathReports [config.MaxTasks]Record
}

const memorySize = int(unsafe.Sizeof(Memory{}))

// Time is an atomic time.Duration.
type Time struct{ v atomic.Int64 }

// Load reads the time atomically.
func (t *Time) Load() time.Duration { return time.Duration(t.v.Load()) }

// Store writes the time atomically.
func (t *Time) Store(d time.Duration) { t.v.Store(int64(d)) }

// Raise stores d if it is larger than the stored value. It is safe only while one thread writes.
func (t *Time) Raise(d time.Duration) { t.Store(max(t.Load(), d)) }

// Create makes the shared memory, and the file through which a child can [Map] it.
func Create() (*Memory, *os.File, error) {
	fd, err := unix.MemfdCreate("mpsd-shared", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, nil, os.NewSyscallError("memfd_create", err)
	}
	file := os.NewFile(uintptr(fd), "shared memory")
	if err := file.Truncate(int64(memorySize)); err != nil {
		return nil, nil, err
	}
	m, err := Map(file)
	return m, file, err
}

// Map maps the shared memory for the life of the process.
func Map(file *os.File) (*Memory, error) {
	mapped, err := unix.Mmap(int(file.Fd()), 0, memorySize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("map the shared memory: %w", err)
	}
	return (*Memory)(unsafe.Pointer(&mapped[0])), nil
}

// Prefault touches all that the dispatchers of the first n lanes use, so that they never wait for a page fault. It
// does so by writing zeros, so nobody else may be using the memory yet.
func (m *Memory) Prefault(n int) {
	size := unsafe.Offsetof(m.Lanes) + uintptr(n)*unsafe.Sizeof(Lane{})
	clear(unsafe.Slice((*byte)(unsafe.Pointer(m)), size))
}

// StartRun starts the run's clock unless it is running, and with it the hard tasks once their dispatchers are woken. A
// duration of 0 means that the run has no set end.
func (m *Memory) StartRun(duration time.Duration) {
	if m.Start.Load() != 0 {
		return
	}
	// Both processes may get here at once. The first to set the end has its way.
	start := rt.Now()
	if duration > 0 && !m.End.v.CompareAndSwap(0, int64(start+duration)) {
		start = m.End.Load() - duration
	}
	m.Start.v.CompareAndSwap(0, int64(start))
}

// Elapsed returns how long the run has lasted. It stops growing at End.
func (m *Memory) Elapsed() time.Duration {
	now := rt.Now()
	if end := m.End.Load(); end != 0 {
		now = min(now, end)
	}
	return now - m.Start.Load()
}
