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
	"example.org/mpsd/scheduler"
)

// QueueDepth is the most frames that one stream can have waiting.
const QueueDepth = 512

// Memory is the whole shared memory. Pages that are never touched cost nothing.
type Memory struct {
	// Start and End are on the clock of rt.Now, and 0 until known. Hard tasks
	// run between them. The media process sets both.
	Start, End Time
	Realtime   atomic.Bool
	Restarts   atomic.Int64
	Heartbeat  atomic.Uint64 // rises while the media process is well; 0 while it starts and ends
	ExitStatus atomic.Int32  // plus 1, once the media process has finished in order

	Tasks   [config.MaxTasks]Task
	Streams [config.MaxStreams]ShedTable
	Lanes   [config.MaxLanes]Lane
	Saved   SavedState
}

// Time is an atomic time.Duration.
type Time struct{ v atomic.Int64 }

// Load returns the value.
func (t *Time) Load() time.Duration { return time.Duration(t.v.Load()) }

// Store sets the value.
func (t *Time) Store(d time.Duration) { t.v.Store(int64(d)) }

// Raise sets the value if that is larger. Only one thread may write.
func (t *Time) Raise(d time.Duration) { t.Store(max(t.Load(), d)) }

// TaskState is the health of a hard task.
type TaskState int32

// The states. The last two only befall a user's program.
const (
	TaskJoining TaskState = iota
	TaskRunning
	TaskRefused
	TaskGone
	TaskHung
	TaskDead
)

func (s TaskState) String() string {
	return [...]string{"joining", "running", "refused", "removed", "hung", "dead"}[s]
}

// Task is a dispatcher's record of one hard task.
type Task struct {
	state                    atomic.Int32
	PID                      atomic.Int32 // of a user's program
	Met, Missed, Overruns    atomic.Int64
	MaxResponse, MaxReaction Time

	// The last job that a trigger released: when it was released, and when it ended.
	reactionStart, reactionEnd Time
}

// React records a triggered job that has met its deadline. The cause is that of
// the first trigger that it served.
func (t *Task) React(cause, release, end time.Duration) {
	t.MaxReaction.Raise(end - cause)
	t.reactionEnd.Store(end)
	t.reactionStart.Store(release)
}

// ReactionTo returns the end of a triggered job released after cause, if there
// has been one.
func (t *Task) ReactionTo(cause time.Duration) (end time.Duration, ok bool) {
	ok = t.reactionStart.Load() >= cause
	return t.reactionEnd.Load(), ok
}

// Reset clears the counts of a task that its dispatcher has removed.
func (t *Task) Reset() {
	t.PID.Store(0)
	t.Met.Store(0)
	t.Missed.Store(0)
	t.Overruns.Store(0)
	t.MaxResponse.Store(0)
	t.MaxReaction.Store(0)
}

// State returns the task's health.
func (t *Task) State() TaskState { return TaskState(t.state.Load()) }

// SetState sets it.
func (t *Task) SetState(s TaskState) { t.state.Store(int32(s)) }

// ShedTable is where a dispatcher marks the frames of a stream that it has shed.
// Nobody is woken for that.
type ShedTable [QueueDepth]atomic.Uint64

// Shed marks a frame.
func (v *ShedTable) Shed(seq uint64, why scheduler.Reason) {
	v[seq%QueueDepth].Store(seq<<8 | uint64(why+1))
}

// Lookup reports whether a frame has been shed, and why.
func (v *ShedTable) Lookup(seq uint64) (scheduler.Reason, bool) {
	word := v[seq%QueueDepth].Load()
	return scheduler.Reason(word - 1), word>>8 == seq && uint8(word) != 0
}

// Create makes the shared memory, and the file through which a child can [Map] it.
func Create() (*Memory, *os.File, error) {
	fd, err := unix.MemfdCreate("mpsd-shared", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, nil, os.NewSyscallError("memfd_create", err)
	}
	file := os.NewFile(uintptr(fd), "shared memory")
	if err := file.Truncate(int64(unsafe.Sizeof(Memory{}))); err != nil {
		return nil, nil, err
	}
	b, err := Map(file)
	return b, file, err
}

// Map maps the shared memory for the life of the process.
func Map(file *os.File) (*Memory, error) {
	mem, err := unix.Mmap(int(file.Fd()), 0, int(unsafe.Sizeof(Memory{})), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("map the shared memory: %w", err)
	}
	return (*Memory)(unsafe.Pointer(&mem[0])), nil
}

// Prefault touches all that the dispatchers of the first n lanes use. Nobody
// else may be using the memory yet.
func (b *Memory) Prefault(n int) {
	hot := unsafe.Slice((*byte)(unsafe.Pointer(b)), unsafe.Offsetof(b.Lanes)+uintptr(n)*unsafe.Sizeof(Lane{}))
	clear(hot)
}

// Elapsed returns how long the run has lasted.
func (b *Memory) Elapsed() time.Duration {
	now := rt.Now()
	if end := b.End.Load(); end != 0 {
		now = min(now, end)
	}
	return now - b.Start.Load()
}
