package control

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

func newSharedMemory(t *testing.T) *shm.Memory {
	shared, file, err := shm.Create()
	testkit.Must(t, err)
	t.Cleanup(func() { file.Close() })
	return shared
}

// emptyDispatcher returns a dispatcher with no tasks and no thread of its own.
func emptyDispatcher(t *testing.T) *dispatcher {
	d, err := newDispatcher(newSharedMemory(t), 0, config.Default())
	testkit.Must(t, err)
	return d
}

// steppedDispatcher returns a dispatcher that the test can step in real time, and a function that sends it a message.
// Its task 0 is synthetic, with a period that keeps every step under a millisecond.
func steppedDispatcher(t *testing.T) (d *dispatcher, post func(shm.Message)) {
	runtime.LockOSThread() // A synthetic job measures the CPU time of its thread.
	t.Cleanup(runtime.UnlockOSThread)
	d = emptyDispatcher(t)
	post = func(m shm.Message) { d.lane.Inbox.Put(&m) }
	post(shm.Message{Op: shm.AddHard, Hard: scheduler.Hard{Cost: 100 * time.Microsecond, Period: ms}})
	return d, post
}

func TestTheHardPathAllocatesNothing(t *testing.T) {
	d, post := steppedDispatcher(t)
	c := launchForTest(t, &config.Hard{Command: echoProgram})
	d.addHard(rt.Now(), 1, scheduler.Hard{Cost: 5 * ms, Period: 10 * ms}, true)
	d.started = true
	d.setProgram(rt.Now(), 1, &c.program)
	post(shm.Message{Op: shm.SetStream, Stream: scheduler.Stream{Period: ms}})
	frames := 0
	allocs := testing.AllocsPerRun(1, func() {
		for seq := range uint64(200) {
			frame := scheduler.Frame{Seq: seq, Release: rt.Now(), Kind: scheduler.Key}
			post(shm.Message{Op: shm.ReleaseFrame, Frame: frame})
			d.step()
			if _, _, ok := d.lane.Workers[0].Take(); ok {
				frames++
				post(shm.Message{Op: shm.FinishFrame})
			}
		}
	})
	if allocs != 0 {
		t.Errorf("got %v allocations, want 0", allocs)
	}
	if frames == 0 {
		t.Error("no frame was granted, want some")
	}
	for id := range 2 {
		if d.shared.Tasks[id].Met.Load() == 0 {
			t.Errorf("task %d met no deadline, want some", id)
		}
	}
}

func TestInvalidMessagesCannotCrashADispatcher(t *testing.T) {
	d, post := steppedDispatcher(t)
	const unknownOp = shm.Trigger + 1
	for op := range unknownOp + 1 {
		for _, id := range []int16{-1, 1, config.MaxTasks, config.MaxSlots} {
			post(shm.Message{
				Op:     op,
				ID:     id,
				Worker: id,
				Frame:  scheduler.Frame{Kind: 9, Cost: -1},
				Hard:   scheduler.Hard{Cost: -1},
			})
			post(shm.Message{Op: shm.SetStream, ID: 1, Stream: scheduler.Stream{Period: 1}})
			d.step()
		}
	}
	task := &d.shared.Tasks[0]
	metBefore := task.Met.Load()
	for task.Met.Load() == metBefore {
		d.step()
	}
	if state := task.State(); state != shm.TaskRunning {
		t.Errorf("the task is %v, want running", state)
	}
}

func TestHardTasksRunOnlyBetweenTheStartAndTheEnd(t *testing.T) {
	d := emptyDispatcher(t)
	timing := scheduler.Hard{Cost: ms, Period: 100 * ms}
	d.tasks[0] = hardTask{timing: timing, present: true}
	check := func(now, wantEnd time.Duration, wantClass scheduler.Class) {
		t.Helper()
		end := d.followRun(now)
		if class := d.sched.Next(now).Class; end != wantEnd || class != wantClass {
			t.Errorf("at %v the end is %v and the class %v, want %v and %v", now, end, class, wantEnd, wantClass)
		}
	}
	check(500*ms, scheduler.Never, scheduler.Idle)
	d.shared.Start.Store(1000 * ms)
	d.shared.End.Store(1250 * ms)
	check(1000*ms, 1250*ms, scheduler.HardJob)
	check(2000*ms, scheduler.Never, scheduler.Idle)

	// No job ran, and only those due at 1.1 s and 1.2 s fell within the run.
	if got := d.shared.Tasks[0].Missed.Load(); got != 2 {
		t.Errorf("%d jobs were missed, want 2", got)
	}
	d.addHard(2000*ms, 1, timing, false)
	if got := d.shared.Tasks[1].State(); got != shm.TaskRefused {
		t.Errorf("a task added after the end is %v, want refused", got)
	}
}

func TestAnEndedJobCountsOnceAsMetOrMissed(t *testing.T) {
	type counts struct {
		met, missed int64
		reaction    time.Duration
	}
	for name, c := range map[string]struct {
		end  time.Duration
		want counts
	}{
		"in time": {end: 1005 * ms, want: counts{met: 1, reaction: 25 * ms}},
		"late":    {end: 1200 * ms, want: counts{missed: 1}},
	} {
		const release = 1000 * ms
		d := emptyDispatcher(t)
		d.addHard(0, 0, scheduler.Hard{Cost: ms, Period: 100 * ms, Sporadic: true}, false)
		d.handle(release, &shm.Message{Op: shm.Trigger, Frame: scheduler.Frame{Release: 980 * ms}})
		d.tasks[0].noteCause(990 * ms) // The reaction is timed from the first of the two causes.
		job := d.sched.Next(release)
		d.tasks[0].beginJob(job.Seq)
		d.finishJob(c.end, job)

		record := &d.shared.Tasks[0]
		got := counts{met: record.Met.Load(), missed: record.Missed.Load(), reaction: record.MaxReaction.Load()}
		if got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestADeadMediaProcessIsForgottenOnlyAfterItsLastMessage(t *testing.T) {
	d := emptyDispatcher(t)
	for range messagesPerStep {
		d.lane.Inbox.Put(&shm.Message{Op: shm.SetStream, Stream: scheduler.Stream{Cost: ms, Period: 40 * ms}})
	}
	d.lane.Inbox.Put(&shm.Message{Op: shm.ReleaseFrame, Frame: scheduler.Frame{Kind: scheduler.Key}})
	d.mediaDied.Store(true)

	d.readInbox(0)
	if !d.mediaDied.Load() {
		t.Error("the death was handled with a message still waiting, want it put off")
	}
	d.readInbox(0)
	if d.mediaDied.Load() {
		t.Error("the death is still pending after the last message, want it handled")
	}
	if got := d.sched.Next(0).Class; got != scheduler.Idle {
		t.Errorf("the next job has class %v, want an idle lane", got)
	}
}

func TestTheTraceJoinsRepeatedDecisionsAndLeavesOutIdleTime(t *testing.T) {
	d := emptyDispatcher(t)
	for now, decision := range []scheduler.Decision{
		0: {Class: scheduler.HardJob, ID: 1},
		1: {Class: scheduler.HardJob, ID: 1},
		2: {Class: scheduler.MediaJob, ID: 1},
		3: {Class: scheduler.Idle},
		4: {Class: scheduler.MediaJob, ID: 1},
		5: {Class: scheduler.MediaJob, ID: 2},
	} {
		d.traceDecision(time.Duration(now), decision)
	}
	want := []shm.Slice{
		{Class: scheduler.HardJob, ID: 1, Start: 0, End: 2},
		{Class: scheduler.MediaJob, ID: 1, Start: 2, End: 3},
		{Class: scheduler.MediaJob, ID: 1, Start: 4, End: 5},
	}
	if got, _ := d.lane.Trace.Since(0); !slices.Equal(got, want) {
		t.Errorf("the trace is %+v, want %+v", got, want)
	}
}

func TestTheWatchdogIsFedOnlyWhileEveryDispatcherSteps(t *testing.T) {
	first, _ := steppedDispatcher(t)
	second, _ := steppedDispatcher(t)
	all := lanes{dispatchers: []*dispatcher{first, second}}
	for range 2 {
		first.step()
		if all.checkAlive() {
			t.Error("the lanes are alive although one has not stepped")
		}
		second.step()
		if !all.checkAlive() {
			t.Error("the lanes are not alive although both have stepped")
		}
	}
}

func TestATriggerWaitsForAProgramThatIsStarting(t *testing.T) {
	d := emptyDispatcher(t)
	d.started = true
	d.addHard(0, 0, scheduler.Hard{Cost: ms, Period: 100 * ms, Sporadic: true}, true)
	d.handle(10*ms, &shm.Message{Op: shm.Trigger})
	if next := d.sched.Next(10 * ms); next.Class != scheduler.Idle || d.shared.Tasks[0].State() != shm.TaskStarting {
		t.Errorf("before the program is ready: got %+v", next)
	}
	d.setProgram(time.Second, 0, new(program))
	if next := d.sched.Next(time.Second); next.Class != scheduler.HardJob || next.Release != time.Second {
		t.Errorf("once it is ready: got %+v, want a job", next)
	}
}
