package control

import (
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

const (
	// While a dispatcher waits on a program's socket, a signal of the lane's event count cannot wake it. So it ends the
	// turn to look at its inbox: after shortTurn if a message could be urgent, and otherwise after longTurn.
	shortTurn = time.Millisecond
	longTurn  = 20 * time.Millisecond
	// leastTurn is the least part of a reservation that is worth a turn of its own.
	leastTurn = 50 * time.Microsecond
	// frequentPeriod is the longest period at which a program's jobs are worth shortcuts.
	frequentPeriod = 2 * time.Millisecond

	// lateOvertime is how long after its deadline a job still gets overtime. It is all that a program which spins can
	// take from video.
	lateOvertime = 100 * time.Millisecond
	// hungAfter is how long a program may leave a release unanswered before it is reported as hung.
	hungAfter = time.Second
)

// runProgram gives a program one turn, which ends at the given time at the latest. The turn is for the decision's job,
// unless the program is still at work on an earlier one.
func (d *dispatcher) runProgram(job scheduler.Decision, until time.Duration) {
	task := &d.tasks[job.ID]
	p := task.program
	now := rt.Now()
	switch {
	case task.isDead():
		d.failJob(now, job)
		return
	case !p.working && !d.giveJob(now, job):
		return
	case p.asleep:
		if frame := d.sched.Backfill(); frame.Class == scheduler.MediaJob {
			d.workers.grant(frame.ID, frame.Seq)
		}
	}

	limit := min(until-now, d.longestTurn(task))
	if !job.Overtime {
		limit = min(limit, task.costLeft+admission.JobOverhead/2)
	}
	if d.raised != p {
		d.lowerProgram()
		d.raised = p
	}
	task.costLeft -= p.run(max(limit, 0))
	d.endTurn(rt.Now(), job)
}

// giveJob gives the job to a program that is free, and reports whether there was still time for that.
func (d *dispatcher) giveJob(now time.Duration, job scheduler.Decision) bool {
	task := &d.tasks[job.ID]
	deadline := job.Release + task.timing.Due()
	if now >= deadline {
		d.sched.SetOvertime(now, job.ID, 0)
		return false
	}
	task.program.frequent = !task.timing.Sporadic && task.timing.Period <= frequentPeriod
	task.program.give(programJob{
		number:       job.Seq,
		release:      job.Release,
		deadline:     deadline,
		declaredCost: task.declaredCost(),
	})
	d.sched.SetOvertime(now, job.ID, deadline+lateOvertime)
	return true
}

// longestTurn keeps a turn short if another task could be triggered meanwhile, or if frames could use the time for
// which the program sleeps.
func (d *dispatcher) longestTurn(task *hardTask) time.Duration {
	otherSporadic := d.sporadicTasks > 1 || d.sporadicTasks == 1 && !task.timing.Sporadic
	if otherSporadic || task.program.blocks {
		return shortTurn
	}
	return longTurn
}

// endTurn acts on what a program has done in its turn.
func (d *dispatcher) endTurn(now time.Duration, job scheduler.Decision) {
	task := &d.tasks[job.ID]
	record := &d.shared.Tasks[job.ID]
	p := task.program
	if p.dead {
		d.failJob(now, job)
		return
	}
	if !p.job.overran && p.job.cost > p.job.declaredCost {
		p.job.overran = true
		task.behind = true
		record.Overruns.Add(1)
	}
	if !p.working {
		d.recordAnswer(now, job.ID)
		d.leaveProgram()
	}

	switch {
	case !p.working && p.job.number == job.Seq:
		d.sched.SetOvertime(now, job.ID, 0)
		d.finishJob(now, job)
	case task.costLeft < leastTurn:
		d.sched.Overrun(now, job.ID)
	}
}

// recordAnswer records the end of a program's job, whether or not that was in time.
func (d *dispatcher) recordAnswer(now time.Duration, id int) {
	record := &d.shared.Tasks[id]
	job := &d.tasks[id].program.job
	record.Starts.Add(job.started - job.release)
	record.Responses.Add(now - job.release)
	record.MaxResponse.Raise(now - job.release)
	record.Costs.Add(job.cost)
	record.Bypassed.Store(d.tasks[id].program.bypassed)
	record.SetState(shm.TaskRunning)
}

// failJob counts the job of a dead program as missed.
func (d *dispatcher) failJob(now time.Duration, job scheduler.Decision) {
	d.lowerProgram()
	d.shared.Tasks[job.ID].SetState(shm.TaskDead)
	d.tasks[job.ID].behind = true
	d.closeSlice(now)
	d.sched.SetOvertime(now, job.ID, 0)
	if d.sched.FinishJob(now, job.ID) {
		d.recordMiss(job.ID, job.Release)
	}
}

// endedUnseen reports whether a program has ended the job that is due now. It can do so in idle time, between its
// turns. The answer was then in time, because a program cannot run while a real-time dispatcher is late.
func (d *dispatcher) endedUnseen(id int, release time.Duration) bool {
	p := d.tasks[id].program
	if !d.realtime || p.dead || !p.working || p.job.release != release || !p.awaitAnswer(0) {
		return false
	}
	d.recordAnswer(p.job.deadline, id)
	p.lower()
	return true
}

// checkHung reports a program that has been in one job for too long. A stall of the host does not count.
func (d *dispatcher) checkHung(id int) {
	p := d.tasks[id].program
	if !p.dead && p.working && p.job.overran && rt.Now()-p.job.started > hungAfter {
		d.shared.Tasks[id].SetState(shm.TaskHung)
	}
}

// leaveProgram is called when the lane goes on to other work. It lowers a program unless that is safely at rest.
func (d *dispatcher) leaveProgram() {
	if d.raised != nil && !d.raised.staysRaised() {
		d.lowerProgram()
	}
}

// lowerProgram takes real-time priority from the program that has it, if one does.
func (d *dispatcher) lowerProgram() {
	if d.raised != nil {
		d.raised.lower()
		d.raised = nil
	}
}
