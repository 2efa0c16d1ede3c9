package control

import (
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

// jobResult says how a hard job's turn on the CPU ended.
type jobResult uint8

const (
	// jobPaused means that the job has work left, and the scheduler must decide again.
	jobPaused jobResult = iota
	// jobDone means that the job has finished its work, in time or not.
	jobDone
	// jobFailed means that a user's program has used up its cost or has died. The job counts as missed.
	jobFailed
)

// hardTask is a dispatcher's side of a hard task.
type hardTask struct {
	// timing includes [admission.JobOverhead] in its cost.
	timing scheduler.Hard
	// configured is true for a task of the configuration, until it joins at the start of the run.
	configured bool
	// program is nil for a synthetic task.
	program *program

	// job is the scheduler's number for the current job.
	job uint64
	// costLeft is the part of its cost that the current job has not used.
	costLeft time.Duration
	// cause is the arrival of the frame that triggered the current job, or 0 if none did. nextCause is the same for
	// the next job.
	cause, nextCause time.Duration
}

// noteCause records the cause of a trigger. Triggers that share a job are timed from the first one's cause.
func (t *hardTask) noteCause(cause time.Duration) {
	if t.nextCause == 0 {
		t.nextCause = cause
	}
}

// beginJob gives a new job its full cost, less the part that pays for dispatching it.
func (t *hardTask) beginJob(job uint64) {
	t.job = job
	t.costLeft = t.timing.Cost - admission.JobOverhead
	t.cause = t.nextCause
	t.nextCause = 0
	if t.program != nil {
		t.program.released = false
	}
}

// addHard gives a task to the scheduler. The task's state in shared memory is the answer to the media process.
func (d *dispatcher) addHard(now time.Duration, id int, timing scheduler.Hard) {
	// An error would allocate, but the scheduler's test has passed in package admission already.
	if d.ended || d.sched.AddHard(now, id, timing) != nil {
		d.shared.Tasks[id].SetState(shm.TaskRefused)
		return
	}
	d.tasks[id] = hardTask{timing: timing, program: d.tasks[id].program}
	d.shared.Tasks[id].SetState(shm.TaskRunning)
	d.budgetsDue = 0
}

func (d *dispatcher) removeHard(now time.Duration, id int) {
	d.sched.RemoveHard(now, id)
	if p := d.tasks[id].program; p != nil {
		p.dismiss()
	}
	d.tasks[id] = hardTask{}
	d.budgetsDue = 0
	d.shared.Tasks[id].SetState(shm.TaskGone)
}

// runHard runs a hard job until it ends, the given time comes or a message arrives.
func (d *dispatcher) runHard(job scheduler.Decision, until time.Duration) {
	task := &d.tasks[job.ID]
	if task.job != job.Seq {
		task.beginJob(job.Seq)
	}
	var result jobResult
	if task.program != nil {
		deadline := job.Release + task.timing.Due()
		task.program.current = jobTimes{number: job.Seq, release: job.Release, deadline: deadline}
		result = task.program.run(&task.costLeft, until, &d.lane.Inbox, &d.shared.Tasks[job.ID])
	} else {
		result = d.burn(&task.costLeft, until)
	}
	if result != jobPaused {
		d.finishJob(rt.Now(), job, result)
	}
}

// finishJob tells the scheduler that a hard job has ended, and counts the job as met or missed.
func (d *dispatcher) finishJob(now time.Duration, job scheduler.Decision, result jobResult) {
	d.closeSlice(now)
	d.burnedUntil = 0
	inTime := d.sched.FinishJob(now, job.ID)
	if !inTime {
		return // The scheduler has called recordMiss.
	}
	if result == jobFailed {
		d.recordMiss(job.ID, job.Release)
		return
	}
	record := &d.shared.Tasks[job.ID]
	record.MaxResponse.Raise(now - job.Release)
	if cause := d.tasks[job.ID].cause; cause != 0 {
		record.RecordReaction(cause, job.Release, now)
	}
	record.Met.Add(1)
}

func (d *dispatcher) recordMiss(id int, release time.Duration) {
	record := &d.shared.Tasks[id]
	record.MaxResponse.Raise(rt.Now() - release)
	record.Missed.Add(1)
}

// burn runs a synthetic job. It spins until it has used costLeft in CPU time, the given time comes or a message
// arrives, and takes what it has used from costLeft.
func (d *dispatcher) burn(costLeft *time.Duration, until time.Duration) jobResult {
	start := rt.ThreadCPU()
	if start-d.burnedUntil < admission.JobOverhead {
		// The scheduler has charged this short pause to a hard job, so it counts as work here too.
		start = d.burnedUntil
	}
	for {
		d.burnedUntil = rt.ThreadCPU()
		used := d.burnedUntil - start
		if used >= *costLeft {
			*costLeft -= used
			return jobDone
		}
		if rt.Now() >= until || !d.lane.Inbox.Empty() {
			*costLeft -= used
			return jobPaused
		}
	}
}
