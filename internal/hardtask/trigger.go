package hardtask

import (
	"fmt"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

// maxPatience keeps a task with a long period from holding up the events that follow its own.
const maxPatience = 2 * time.Second

// Job is a job that has been triggered.
type Job struct {
	task  *task
	cause time.Duration
}

// Trigger releases a job of a sporadic task, or asks for one at the end of its period if it was released too recently.
// The cause is when the event happened, on the clock of rt.Now. It reports false if there is no such task.
func (m *Manager) Trigger(name string, cause time.Duration) (Job, bool) {
	t := m.find(name)
	if t == nil {
		return Job{}, false
	}
	m.sendTrigger(t, cause)
	return Job{task: t, cause: cause}, true
}

// Release is [Manager.Trigger] for a request that no frame has caused.
func (m *Manager) Release(name string) error {
	t := m.find(name)
	if t == nil {
		return fmt.Errorf("hard task %s: %w", name, registry.ErrNotFound)
	}
	if !t.Sporadic {
		return admission.Refusef("hard task %s is periodic, so only its period releases it", name)
	}
	m.sendTrigger(t, 0)
	return nil
}

// sendTrigger asks the task's dispatcher for a job. A cause of 0 means that there is none.
func (m *Manager) sendTrigger(t *task, cause time.Duration) {
	m.opt.Lanes[t.Lane].Send(shm.Message{Op: shm.Trigger, ID: int16(t.slot), Frame: scheduler.Frame{Release: cause}})
}

// Reaction returns the time from the job's cause to its end, once it has met its deadline.
func (j Job) Reaction() (reaction time.Duration, ended bool) {
	end, ended := j.task.status.ReactionTo(j.cause)
	return end - j.cause, ended
}

// Patience returns how long it is worth waiting for [Job.Reaction]. The release may be a period away.
func (j Job) Patience() time.Duration {
	return min(j.task.Period.D()+j.task.Timing().Due(), maxPatience)
}
