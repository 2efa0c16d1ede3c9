package control

import (
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

// hardTask is a dispatcher's side of a hard task.
type hardTask struct {
	timing  scheduler.Hard
	initial bool     // it is in the configuration, and joins at the start
	program *program // nil for a synthetic task

	job  uint64
	left time.Duration // of its cost

	// When the frames arrived that triggered the next job, and this one.
	nextCause, cause time.Duration
}

func (t *hardTask) trigger(cause time.Duration) {
	if t.nextCause == 0 {
		t.nextCause = cause
	}
}

func (d *dispatcher) addHard(now time.Duration, id int, timing scheduler.Hard) {
	// The same test has passed in package admission, so this builds no error.
	if d.ended || d.sched.AddHard(now, id, timing) != nil {
		d.shared.Tasks[id].SetState(shm.TaskRefused)
		return
	}
	d.tasks[id] = hardTask{timing: timing, program: d.tasks[id].program}
	d.shared.Tasks[id].SetState(shm.TaskRunning)
	d.budgetsAt = 0
}

func (d *dispatcher) removeHard(now time.Duration, id int) {
	d.sched.RemoveHard(now, id)
	if p := d.tasks[id].program; p != nil {
		p.dismiss()
	}
	d.tasks[id], d.budgetsAt = hardTask{}, 0
	d.shared.Tasks[id].SetState(shm.TaskGone)
}

func (d *dispatcher) runHard(job scheduler.Decision, until time.Duration) {
	t := &d.tasks[job.ID]
	if t.job != job.Seq {
		t.job, t.left = job.Seq, t.timing.Cost-admission.JobOverhead
		t.cause, t.nextCause = t.nextCause, 0
		if t.program != nil {
			t.program.released = false
		}
	}
	result := running
	if t.program != nil {
		result = t.program.run(&t.left, until, d.lane, &d.shared.Tasks[job.ID])
	} else if d.burn(&t.left, until) {
		result = done
	}
	if result == running {
		return
	}

	now, record := rt.Now(), &d.shared.Tasks[job.ID]
	d.closeSlice(now)
	d.burnMark = 0
	switch {
	case !d.sched.FinishJob(now, job.ID):
	case result == failed:
		d.missed(job.ID, job.Release)
	default:
		record.MaxResponse.Raise(now - job.Release)
		if t.cause != 0 {
			record.React(t.cause, job.Release, now)
		}
		record.Met.Add(1)
	}
}

func (d *dispatcher) missed(id int, release time.Duration) {
	record := &d.shared.Tasks[id]
	record.MaxResponse.Raise(rt.Now() - release)
	record.Missed.Add(1)
}

// burn is a synthetic job. It spins until it has used its cost in CPU time and
// reports true, or until the time is up or a message comes.
func (d *dispatcher) burn(left *time.Duration, until time.Duration) bool {
	start := rt.ThreadCPU()
	if start-d.burnMark < admission.JobOverhead {
		start = d.burnMark // the scheduler has charged this short break to a hard job too
	}
	for {
		d.burnMark = rt.ThreadCPU()
		if used := d.burnMark - start; used >= *left || rt.Now() >= until || !d.lane.Inbox.Empty() {
			*left -= used
			return *left <= 0
		}
	}
}
