package control

import (
	"sync/atomic"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

const (
	// laneFrames is the most frames that can wait on one lane, over all its streams. The scheduler allocates room for
	// them in advance, and sheds any more.
	laneFrames = 16384
	// messagesPerStep is the most messages that one step handles, so that a flood of them cannot hold up a hard job.
	messagesPerStep = 64
	// budgetInterval is the least time between routine updates of the budgets in shared memory.
	budgetInterval = 50 * time.Millisecond
)

// dispatcher drives one lane's scheduler in real time. This is the hard path: from loop on, nothing allocates, logs,
// takes a lock or waits for the media process. Nothing that the media process writes is trusted as an index.
//
// Once loop runs, other threads may use only the atomic fields and the shared memory.
type dispatcher struct {
	shared *shm.Memory
	lane   *shm.Lane
	sched  *scheduler.Scheduler

	// realtime is true if the dispatcher's thread is in a real-time class.
	realtime bool
	// preemptive is true if the policy may take the CPU from the running job for a new frame.
	preemptive bool
	// guaranteed is true if the policy meets every hard deadline on a host that does not stall.
	guaranteed bool

	// quit makes loop return.
	quit atomic.Bool
	// mediaDied is set by the supervisor. The dispatcher clears it once it has forgotten the dead process.
	mediaDied atomic.Bool
	// alive is cleared for the service manager's watchdog. The dispatcher sets it again whenever it runs.
	alive atomic.Bool
	// handover is set by a keeper. The dispatcher clears it once it has carried it out.
	handover atomic.Pointer[handover]

	// started and ended are true once the dispatcher has acted on the start and on the end of the run.
	started, ended bool

	tasks [config.MaxTasks]hardTask
	// sporadicTasks counts those of the tasks that a message can release.
	sporadicTasks int
	// raised is the one program that has real-time priority, or nil.
	raised *program

	workers workers
	margin  margin

	// slice is the trace's entry for the job that has the lane. It has no end yet.
	slice shm.Slice
	// burnedUntil is the thread's CPU time when a synthetic job last paused, or 0 if a hard job has ended since.
	burnedUntil time.Duration
	// budgetsDue is when the budgets are next published. Setting it to 0 has them published in the next step.
	budgetsDue time.Duration
	// message is the buffer into which the inbox is read.
	message shm.Message
}

func newDispatcher(shared *shm.Memory, lane int, cfg *config.Config) (*dispatcher, error) {
	d := &dispatcher{
		shared:     shared,
		lane:       &shared.Lanes[lane],
		preemptive: cfg.Policy != scheduler.MPS && cfg.Policy != scheduler.MPSSlack,
		guaranteed: cfg.Policy != scheduler.MPSPaper,
		margin:     margin{least: cfg.Margin.D()},
	}
	d.workers.lane = d.lane
	d.workers.index = lane
	d.workers.programs = &shared.Programs
	var err error
	d.sched, err = scheduler.New(scheduler.Config{
		Policy:      cfg.Policy,
		MaxAge:      cfg.MaxAge.D(),
		Tasks:       config.MaxTasks,
		Streams:     config.MaxSlots,
		Frames:      laneFrames,
		HardRuntime: admission.HardRuntime(cfg.RealtimeLimit),
		HardPeriod:  cfg.RealtimeLimit.Period,
		OnShed:      d.recordShed,
		OnMiss:      d.abandonJob,
	})
	return d, err
}

// takeThread pins the calling thread to the lane's CPU, and gives it the best class that it may have.
func (d *dispatcher) takeThread(cpu int) error {
	rt.NameThread("mpsd-dispatch")
	if err := rt.Pin(0, cpu); err != nil {
		return err
	}
	d.realtime = rt.BecomeDispatcher()
	if !d.realtime {
		d.margin.least = max(d.margin.least, bestEffortMargin)
		return nil
	}
	d.workers.applyClass = rt.Class.Apply
	return nil
}

func (d *dispatcher) loop() {
	d.updateMargin(0)
	for !d.quit.Load() {
		d.step()
	}
}

// step takes in the events, decides, and carries the decision out until it expires or another event comes.
func (d *dispatcher) step() {
	// Both of these come before the inbox is read, so that a message that this step misses ends its sleep.
	seen := d.lane.Wake.Count()
	d.lane.Busy.Store(false)
	d.alive.Store(true)

	now := rt.Now()
	runEnd := d.followRun(now)
	d.readInbox(now)
	d.takeHandover(now)

	next := d.sched.Next(now)
	d.traceDecision(now, next)
	d.publishBudgets(now)
	d.lane.Busy.Store(next.Class != scheduler.Idle && !d.preemptive && !next.Preemptible)
	until := min(next.Until, runEnd)
	switch next.Class {
	case scheduler.HardJob:
		d.runHard(next, until)
	case scheduler.MediaJob:
		d.leaveProgram()
		d.workers.grant(next.ID, next.Seq)
		d.sleep(seen, until)
	case scheduler.Idle:
		d.leaveProgram()
		d.workers.withdraw()
		d.sleep(seen, until)
	}
}

// sleep waits until the given time, or until the lane's event count differs from seen. If it sleeps for the whole
// time, it measures how late it woke.
func (d *dispatcher) sleep(seen uint32, until time.Duration) {
	if !d.lane.Inbox.Empty() || rt.Now() >= until {
		return
	}
	d.lane.Wake.WaitUntil(seen, until)
	if latency := rt.Now() - until; latency >= 0 {
		d.lane.Latency.Add(latency)
		d.updateMargin(latency)
	}
}

// updateMargin adapts the scheduler's margin to the latency of one wake-up.
func (d *dispatcher) updateMargin(latency time.Duration) {
	margin := d.margin.update(latency)
	d.sched.SetMargin(margin)
	d.lane.Margin.Store(margin)
}

// followRun adds the configured hard tasks when the run starts, and removes all hard tasks when it ends. It returns
// the time of the end if that is known and still ahead, and otherwise [scheduler.Never].
func (d *dispatcher) followRun(now time.Duration) time.Duration {
	if !d.started && d.shared.Start.Load() != 0 {
		d.startRun(now)
	}
	end := d.shared.End.Load()
	if end == 0 || d.ended {
		return scheduler.Never
	}
	if now < end {
		return end
	}
	d.endRun(now, end)
	return scheduler.Never
}

func (d *dispatcher) startRun(now time.Duration) {
	d.started = true
	for id := range d.tasks {
		if task := &d.tasks[id]; task.present && !task.joined {
			d.join(now, id)
		}
	}
}

func (d *dispatcher) endRun(now, end time.Duration) {
	d.ended = true
	d.lowerProgram()
	d.sched.Next(end) // This counts the misses up to the end, and none after it.
	for id := range d.tasks {
		d.sched.RemoveHard(now, id)
	}
}

// readInbox handles the waiting messages. It acts on the death of the media process only after that process's last
// message, which could otherwise bring one of its streams back.
func (d *dispatcher) readInbox(now time.Duration) {
	for range messagesPerStep {
		if !d.lane.Inbox.Get(&d.message) {
			break
		}
		d.handle(now, &d.message)
	}
	if d.mediaDied.Load() && d.lane.Inbox.Empty() {
		d.forgetMedia(now)
	}
}

// handle carries out one message. It ignores a message whose ID or operation is out of range.
func (d *dispatcher) handle(now time.Duration, m *shm.Message) {
	slots := config.MaxSlots
	if m.Op >= shm.AddHard {
		slots = config.MaxTasks
	}
	id := int(m.ID)
	if id < 0 || id >= slots {
		return
	}
	switch m.Op {
	case shm.ReleaseFrame:
		d.sched.Release(now, id, m.Frame)
	case shm.FinishFrame:
		if d.workers.finish(int(m.Worker), id) {
			d.sched.FinishFrame(now, id, m.Frame.Cost)
			d.closeSlice(now)
		}
	case shm.SetStream:
		_ = d.sched.SetStream(now, id, m.Stream) // After an error, the old estimate stands.
	case shm.RemoveStream:
		d.sched.RemoveStream(now, id)
		d.workers.detach(id)
	case shm.AddHard:
		d.addHard(now, id, m.Hard, m.IsProgram)
	case shm.RemoveHard:
		d.removeHard(now, id)
	case shm.Trigger:
		d.trigger(now, id, m.Frame.Release)
	}
}

// forgetMedia drops the streams and workers of a media process that has died, and lets the supervisor go on.
func (d *dispatcher) forgetMedia(now time.Duration) {
	for id := range config.MaxSlots {
		d.sched.RemoveStream(now, id)
	}
	d.workers.reset()
	d.mediaDied.Store(false)
}

func (d *dispatcher) recordShed(stream int, f scheduler.Frame, why scheduler.Reason) {
	if stream < len(d.shared.Streams) { // Any other task releases one job at a time, so none of its jobs is shed.
		d.shared.Streams[stream].Shed(f.Seq, why)
	}
}

// traceDecision starts a new slice of the trace if the lane passes to another task or stream.
func (d *dispatcher) traceDecision(now time.Duration, next scheduler.Decision) {
	if next.Class != d.slice.Class || next.ID != d.slice.ID {
		d.closeSlice(now)
		d.slice = shm.Slice{Class: next.Class, ID: next.ID, Start: now}
	}
}

// closeSlice ends the open slice, and adds it to the trace unless the lane was idle.
func (d *dispatcher) closeSlice(now time.Duration) {
	d.slice.End = now
	if d.slice.Class != scheduler.Idle {
		d.lane.Trace.Add(d.slice)
	}
	d.slice = shm.Slice{}
}

// publishBudgets copies the server's budgets to shared memory when that is due. It stops at the end of the run, when
// the hard tasks are removed, so that the summary shows the budgets that were in force.
func (d *dispatcher) publishBudgets(now time.Duration) {
	if now < d.budgetsDue || d.ended {
		return
	}
	d.budgetsDue = now + budgetInterval
	period, hard, media := d.sched.Budgets()
	d.lane.Period.Store(period)
	d.lane.HardBudget.Store(hard)
	d.lane.MediaBudget.Store(media)
	d.lane.HardUse.Store(time.Duration(d.sched.HardUse() * float64(time.Second)))
}
