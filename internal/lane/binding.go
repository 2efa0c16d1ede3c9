package lane

import (
	"math"
	"time"

	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

// Binding keeps one task on the lane that admission has chosen for it. It is not safe for concurrent use.
//
// A task's jobs must run in order, so it is on at most one lane at a time. During a move, its new jobs wait until the
// old lane has none left.
type Binding struct {
	slot int
	task Task

	// current is the lane whose dispatcher schedules the task, or nil if none does.
	current *Lane
	// target is the lane that admission has chosen, or nil if there is none.
	target *Lane
	// estimate is what the current lane's dispatcher has been told of the task.
	estimate scheduler.Stream
	lastCPU  int
}

// NewBinding returns a binding for the task in a slot. It is on no lane.
func NewBinding(slot int, task Task) *Binding { return &Binding{slot: slot, task: task} }

// SetTarget chooses the task's lane. With nil, it may release no more jobs.
func (b *Binding) SetTarget(target *Lane) { b.target = target }

// Lane returns the lane that schedules the task, or nil.
func (b *Binding) Lane() *Lane { return b.current }

// CPU returns the CPU of the lane that the task is on, or was last on.
func (b *Binding) CPU() int { return b.lastCPU }

// Moving reports whether the task is on a lane that it should leave once its jobs there are over.
func (b *Binding) Moving() bool { return b.current != nil && b.current != b.target }

// Join puts the task on its target if it is on no lane, and reports whether it may release jobs now. After joining a
// lane, the task must send an estimate before its first job.
func (b *Binding) Join() bool {
	if b.current == nil && b.target != nil {
		b.current = b.target
		b.lastCPU = b.current.cpu
		b.current.bindings[b.slot].Store(b)
	}
	return b.current != nil && !b.Moving()
}

// Leave takes the task off its lane, whose dispatcher forgets its jobs. A job that was preempted gets the CPU back,
// so that it can finish.
func (b *Binding) Leave() {
	if b.current == nil {
		return
	}
	b.current.bindings[b.slot].Store(nil)
	b.current.Send(shm.Message{Op: shm.RemoveStream, ID: int16(b.slot)})
	b.current = nil
	b.estimate = scheduler.Stream{}
}

// HasEstimate reports whether the current lane's dispatcher has been told the task's cost and period.
func (b *Binding) HasEstimate() bool { return b.estimate.Period != 0 }

// SendEstimate keeps what the dispatcher knows of the task within 1% of the given estimate. The caller should follow it
// with [Lane.WakeIfIdle].
func (b *Binding) SendEstimate(estimate scheduler.Stream) {
	if b.current == nil || isClose(estimate, b.estimate) {
		return
	}
	b.estimate = estimate
	b.current.post(&shm.Message{Op: shm.SetStream, ID: int16(b.slot), Stream: estimate})
}

func isClose(a, b scheduler.Stream) bool {
	near := func(x, y time.Duration) bool { return (x - y).Abs() <= y/100 }
	shift := math.Abs(a.KeyShare-b.KeyShare) + math.Abs(a.DisposableShare-b.DisposableShare)
	return near(a.Cost, b.Cost) && near(a.Period, b.Period) && shift <= 0.01
}

// Release hands a job to the dispatcher, after [Binding.Join] has allowed it. The caller should follow it with
// [Lane.WakeIfIdle].
func (b *Binding) Release(job scheduler.Frame) {
	b.current.post(&shm.Message{Op: shm.ReleaseFrame, ID: int16(b.slot), Frame: job})
}
