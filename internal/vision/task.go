// Package vision runs users' vision programs as multimedia tasks. Each job is one picture. While a job has the grant,
// a lane's worker waits for the program, whose threads run in its place.
package vision

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/lease"
	"example.org/mpsd/internal/picture"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/sampling"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/wire"
	"example.org/mpsd/memregions"
)

const (
	// readyWithin leaves a program the time to load a large model on a busy lane.
	readyWithin = 2 * time.Minute
	// exitWithin is how long a program may take to exit once its input has ended, or to say why it has failed.
	exitWithin = time.Second
	// scanEvery is how often a program's new threads and children are looked for.
	scanEvery = 500 * time.Millisecond
)

// Options describe a task and its surroundings. No function may block.
type Options struct {
	Settings config.Vision
	Results  *wire.Results
	Shared   *shm.Memory
	Memory   *memregions.Regions
	Samplers *sampling.Group

	// Trigger releases a sporadic task, and reports whether there is one of that name.
	Trigger func(task string, cause time.Duration) bool
	Raise   func(report.Event)
	Log     func(format string, args ...any)
}

// Task keeps one vision program running. It is safe for concurrent use.
type Task struct {
	opt     Options
	sampler *sampling.Task
	record  record
	// run is the program that gets the jobs. It is nil while none is ready.
	run atomic.Pointer[run]
	// cpu is that of the task's last job, or of its first lane.
	cpu            atomic.Int64
	warnNoSporadic sync.Once
}

// run is what a job needs of a program that is running.
type run struct {
	session session
	threads threads
}

// New admits a task by its declared cost, if it has one. Its program starts with [Task.Run].
func New(opt Options) *Task {
	t := &Task{opt: opt}
	t.record.tally = &opt.Shared.Saved.Vision[opt.Settings.Slot]
	t.record.state = starting
	var cpu int
	t.sampler, cpu = opt.Samplers.AddVision(opt.Settings.Slot, sampling.Options{
		Name:        opt.Settings.Name,
		Worker:      worker{t},
		Declared:    opt.Settings.Declared(),
		LeastPeriod: opt.Settings.Period.D(),
		Log:         t.log,
		OnRefusal:   func(reason error) { t.raise(report.EventRefused, reason.Error()) },
	})
	t.cpu.Store(int64(cpu))
	return t
}

// Settings returns the task's settings.
func (t *Task) Settings() *config.Vision { return &t.opt.Settings }

// Consumer returns what takes the pictures of the task's stream.
func (t *Task) Consumer() picture.Consumer { return t.sampler }

// Close frees the task's reservation, once Run has returned.
func (t *Task) Close() { t.sampler.Close() }

// Run runs the program until ctx is done, and starts it again whenever it ends or hangs.
func (t *Task) Run(ctx context.Context) {
	runtime.LockOSThread() // The thread must outlive the program. It ends with this goroutine.
	var backoff rt.RestartBackoff
	for {
		startedAt := time.Now()
		t.record.start()
		err := t.runProgram(ctx)
		if ctx.Err() != nil {
			return
		}
		delay := backoff.Next(time.Since(startedAt))
		t.reportFailure(err, delay)
		if !rt.Sleep(ctx, delay) {
			return
		}
	}
}

// runProgram runs the program once, and returns why it ended.
func (t *Task) runProgram(ctx context.Context) error {
	settings := &t.opt.Settings
	cpu := int(t.cpu.Load())
	realtime := t.opt.Shared.Realtime.Load()
	process, err := startProcess(settings, cpu, startingClass(realtime))
	if err != nil {
		return fmt.Errorf("its program cannot start: %w", err)
	}
	defer process.close()
	lender := lease.New(settings.View(), t.opt.Memory)
	defer lender.Close()
	defer t.sampler.Pause() // A job may still be using the lender and the socket.
	listed := &t.opt.Shared.Programs[t.opt.Settings.Slot]
	listed.Group.Store(int32(process.pid()))
	defer listed.Group.Store(0)

	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	r := &run{
		session: session{
			peer:       wire.NewPeer(process.socket),
			lender:     lender,
			results:    t.opt.Results,
			trigger:    t.trigger,
			jobTimeout: settings.JobTimeout(),
			fail:       fail,
		},
		threads: threads{root: process.pid(), listed: listed, realtime: realtime, cpu: cpu},
	}
	r.session.excused = func() bool { return r.threads.waitingForCPU(t.allowance()) }
	go func() {
		<-process.exited // A child of the program may keep the socket open.
		fail(errExited)
	}()
	context.AfterFunc(ctx, r.session.peer.HangUp)
	t.serve(ctx, r)
	return stopAndExplain(process, context.Cause(ctx))
}

// allowance returns the CPU time that a job may use before its lane's load no longer excuses it from its timeout.
func (t *Task) allowance() time.Duration {
	const timesTheMean = 20
	timeout := t.opt.Settings.JobTimeout()
	if mean := t.record.meanCost(); mean > 0 {
		return min(max(timesTheMean*mean, timeout/5), timeout)
	}
	return timeout
}

var errExited = errors.New("it has exited")

// serve gives a program jobs until its session fails.
func (t *Task) serve(ctx context.Context, r *run) {
	if err := r.session.greet(max(readyWithin, r.session.jobTimeout)); err != nil {
		r.session.fail(err)
		return
	}
	r.threads.scan()
	t.record.ready()
	t.run.Store(r)
	t.sampler.Want()
	for rt.Sleep(ctx, scanEvery) {
		r.threads.scan()
	}
	t.run.Store(nil)
	r.threads.release()
}

// stopAndExplain ends a process whose session has failed, and returns the most telling cause.
func stopAndExplain(p *process, cause error) error {
	if errors.Is(cause, errHung) {
		p.stop(0)
		return cause
	}
	ending := p.stop(exitWithin)
	switch {
	case !wire.IsGone(cause) && !errors.Is(cause, errExited):
		return fmt.Errorf("its program was stopped: %w", cause)
	case ending == "":
		return errors.New("its program closed its socket, and was killed")
	}
	return fmt.Errorf("its program has died (%s)", ending)
}

func (t *Task) reportFailure(err error, delay time.Duration) {
	state := dead
	kind := report.EventTaskDead
	if errors.Is(err, errHung) {
		state = hung
		kind = report.EventTaskHung
	}
	t.record.fail(state, err)
	t.log(fmt.Sprintf("%v; it is started again in %v", err, delay))
	t.raise(kind, err.Error())
}

func (t *Task) trigger(cause time.Duration) {
	if !t.opt.Trigger(t.opt.Settings.Trigger, cause) {
		t.warnNoSporadic.Do(func() { t.log("a result asked for a trigger, but the task's settings name none") })
	}
}

func (t *Task) log(message string) { t.opt.Log("vision task %s: %s", t.opt.Settings.Name, message) }

func (t *Task) raise(kind, detail string) {
	t.opt.Raise(report.Event{
		Time:   time.Now(),
		Kind:   kind,
		Stream: t.opt.Settings.Stream,
		Task:   t.opt.Settings.Name,
		Detail: detail,
	})
}

// worker is the task as its sampler sees it.
type worker struct{ *Task }

func (w worker) Work(job sampling.Job) (cost time.Duration, again bool) {
	r := w.run.Load()
	if r == nil {
		job.Picture.Release()
		w.Skip(report.SkippedNotRunning)
		return 0, false
	}
	w.cpu.Store(int64(job.CPU))
	w.record.spend(r.threads.beginJob(job.CPU))
	start := rt.ThreadCPU()
	err := r.session.runJob(job)
	programCPU := r.threads.endJob()
	cost = programCPU + rt.ThreadCPU() - start
	w.record.spend(programCPU)
	if err != nil {
		r.session.fail(err)
		w.Skip(report.SkippedNotRunning)
		return 0, false // A job that has failed says nothing of the cost of the others.
	}
	w.record.countJob(cost, rt.Now()-job.Picture.ReleasedAt)
	return cost, true
}

func (w worker) Skip(reason report.SkipReason) { w.record.skip(reason) }
