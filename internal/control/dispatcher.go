package control

import (
	"sync/atomic"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

const (
	laneFrames = 16384 // that can wait on one lane
	maxMargin  = 100 * time.Millisecond
)

// dispatcher drives one lane's scheduler in real time. This is the hard path:
// from loop on, nothing allocates, logs, takes a lock or waits for the media
// process. Nothing that that process writes is trusted as an index.
type dispatcher struct {
	shared *shm.Memory
	lane   *shm.Lane
	sched  *scheduler.Scheduler

	realtime    bool
	preemptive  bool // a new frame may take the CPU from the running one
	leastMargin time.Duration
	worstWake   time.Duration // lately

	quit       atomic.Bool
	mediaDeath atomic.Bool // set by the supervisor, and cleared once handled

	started, ended bool
	tasks          [config.MaxTasks]hardTask
	workers        workers
	current        shm.Slice
	burnMark       time.Duration // thread CPU time at the end of the last burn
	budgetsAt      time.Duration
	message        shm.Message
}

func newDispatcher(b *shm.Memory, lane int, cfg *config.Config) (*dispatcher, error) {
	d := &dispatcher{
		shared: b, lane: &b.Lanes[lane], leastMargin: cfg.Margin.D(),
		preemptive: cfg.Policy != scheduler.MPS && cfg.Policy != scheduler.MPSSlack,
	}
	d.workers.lane = d.lane
	var err error
	d.sched, err = scheduler.New(scheduler.Config{
		Policy: cfg.Policy, MaxAge: cfg.MaxAge.D(), Tasks: config.MaxTasks, Streams: config.MaxStreams, Frames: laneFrames,
		OnShed: func(stream int, f scheduler.Frame, why scheduler.Reason) { b.Streams[stream].Shed(f.Seq, why) },
		OnMiss: d.missed,
	})
	return d, err
}

func (d *dispatcher) loop() {
	d.workers.realtime = d.realtime
	d.noteWake(0)
	for !d.quit.Load() {
		d.step()
	}
}

// step takes in the events, decides, and carries the decision out until it
// expires or the bell rings.
func (d *dispatcher) step() {
	seen := d.lane.Wake.Count()
	d.lane.Busy.Store(false)
	now := rt.Now()
	limit := d.followRun(now)
	const maxMessages = 64 // before hard jobs get their turn
	for i := 0; i < maxMessages && d.lane.Inbox.Get(&d.message); i++ {
		d.handle(now, &d.message)
	}
	if d.mediaDeath.Load() && d.lane.Inbox.Empty() {
		d.forgetMedia(now)
	}

	next := d.sched.Next(now)
	d.publish(now, next)
	d.lane.Busy.Store(next.Class != scheduler.Idle && !d.preemptive)
	until := min(next.Until, limit)
	switch next.Class {
	case scheduler.HardJob:
		d.runHard(next, until)
		return
	case scheduler.MediaJob:
		d.workers.grant(next.ID, next.Seq)
	case scheduler.Idle:
		d.workers.withdraw()
	}
	if d.lane.Inbox.Empty() && rt.Now() < until {
		d.lane.Wake.WaitUntil(seen, until)
		if late := rt.Now() - until; late >= 0 {
			d.lane.Latency.Add(late)
			d.noteWake(late)
		}
	}
}

// followRun starts and stops the hard tasks, and returns when to look again.
func (d *dispatcher) followRun(now time.Duration) time.Duration {
	if !d.started && d.shared.Start.Load() != 0 {
		d.started = true
		for id := range d.tasks {
			if t := &d.tasks[id]; t.initial {
				d.addHard(now, id, t.timing)
			}
		}
	}
	end := d.shared.End.Load()
	switch {
	case end == 0 || d.ended:
		return scheduler.Never
	case now < end:
		return end
	}
	d.ended = true
	d.sched.Next(end) // counts the misses up to the end, and none after
	for id := range d.tasks {
		d.sched.RemoveHard(now, id)
	}
	return scheduler.Never
}

func (d *dispatcher) handle(now time.Duration, m *shm.Message) {
	id := int(m.ID)
	if id < 0 || id >= config.MaxStreams || m.Op >= shm.AddHard && id >= config.MaxTasks {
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
		_ = d.sched.SetStream(now, id, m.Stream) // on an error the old figures stand
	case shm.RemoveStream:
		d.sched.RemoveStream(now, id)
		d.workers.disown(id)
	case shm.AddHard:
		d.addHard(now, id, m.Hard)
	case shm.RemoveHard:
		d.removeHard(now, id)
	case shm.Trigger:
		d.tasks[id].trigger(m.Frame.Release)
		d.sched.Trigger(now, id)
	}
}

func (d *dispatcher) forgetMedia(now time.Duration) {
	for id := range config.MaxStreams {
		d.sched.RemoveStream(now, id)
	}
	d.workers.reset()
	d.mediaDeath.Store(false)
}

// noteWake keeps the margin at twice the worst recent wake-up latency, or more.
func (d *dispatcher) noteWake(late time.Duration) {
	d.worstWake = max(late, d.worstWake-d.worstWake>>12)
	margin := max(d.leastMargin, min(2*d.worstWake, maxMargin))
	d.sched.SetMargin(margin)
	d.lane.Margin.Store(margin)
}

// publish keeps the trace and the budgets in shared memory current.
func (d *dispatcher) publish(now time.Duration, next scheduler.Decision) {
	if next.Class != d.current.Class || next.ID != d.current.ID {
		d.closeSlice(now)
		d.current = shm.Slice{Class: next.Class, ID: next.ID, Start: now}
	}
	if now >= d.budgetsAt && !d.ended {
		d.budgetsAt = now + 50*time.Millisecond
		period, hard, media := d.sched.Budgets()
		d.lane.Period.Store(period)
		d.lane.HardBudget.Store(hard)
		d.lane.MediaBudget.Store(media)
	}
}

func (d *dispatcher) closeSlice(now time.Duration) {
	d.current.End = now
	if d.current.Class != scheduler.Idle {
		d.lane.Trace.Add(d.current)
	}
	d.current = shm.Slice{}
}
