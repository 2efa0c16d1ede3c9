package lane

import (
	"slices"
	"testing"
	"time"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

const (
	ms   = time.Millisecond
	slot = 5
)

var estimate = scheduler.Stream{Cost: 10 * ms, Period: 40 * ms, KeyShare: 0.2}

type taskFunc func(Grant)

func (f taskFunc) RunJob(g Grant) { f(g) }

func newLane(t *testing.T, cpu int) *Lane { return New(new(shm.Lane), cpu, t.Errorf) }

// inbox plays the dispatcher, and takes all the messages.
func inbox(l *Lane) (messages []shm.Message) {
	var m shm.Message
	for l.shared.Inbox.Get(&m) {
		messages = append(messages, m)
	}
	return messages
}

func expectOps(t *testing.T, l *Lane, want ...shm.Op) {
	t.Helper()
	var got []shm.Op
	for _, m := range inbox(l) {
		got = append(got, m.Op)
	}
	if !slices.Equal(got, want) {
		t.Errorf("CPU %d was sent the operations %v, want %v", l.cpu, got, want)
	}
}

func joined(l *Lane, task Task) *Binding {
	b := NewBinding(slot, task)
	b.SetTarget(l)
	b.Join()
	return b
}

// step grants a job to a worker, and does what that worker would.
func step(t *testing.T, l *Lane, worker int, seq uint64) {
	t.Helper()
	l.shared.Workers[worker].Grant(slot, seq)
	grant, granted := l.takeGrant(worker)
	if !granted {
		t.Fatal("the worker found no grant")
	}
	l.run(grant)
}

func TestAGrantRunsTheJobAndReportsItsCost(t *testing.T) {
	l := newLane(t, 0)
	var ran []uint64
	joined(l, taskFunc(func(g Grant) {
		ran = append(ran, g.Seq)
		g.Finish(3 * ms)
	}))
	step(t, l, 2, 77)
	want := shm.Message{Op: shm.FinishFrame, ID: slot, Worker: 2, Frame: scheduler.Frame{Cost: 3 * ms}}
	if got := inbox(l); !slices.Equal(ran, []uint64{77}) || !slices.Equal(got, []shm.Message{want}) {
		t.Errorf("ran %v, and sent %+v", ran, got)
	}
	if l.shared.Wake.Count() != 1 {
		t.Errorf("the dispatcher was woken %d times, want once", l.shared.Wake.Count())
	}
}

func TestAGrantForATaskThatHasLeftStillFreesTheWorker(t *testing.T) {
	l := newLane(t, 0)
	joined(l, taskFunc(func(Grant) { t.Error("the job ran") })).Leave()
	step(t, l, 0, 1)
	expectOps(t, l, shm.RemoveStream, shm.FinishFrame)
}

func TestAMovingTaskReleasesNothingUntilItHasLeft(t *testing.T) {
	from := newLane(t, 2)
	to := newLane(t, 3)
	b := NewBinding(slot, nil)
	if b.Join() {
		t.Error("a task with no target may release jobs")
	}
	b.SetTarget(from)
	b.Join()
	b.SendEstimate(estimate)
	b.Release(scheduler.Frame{})

	b.SetTarget(to)
	if !b.Moving() || b.Join() || b.CPU() != 2 {
		t.Error("the task joined its new lane with a job on the old one")
	}
	b.Leave()
	if !b.Join() || b.Moving() || b.HasEstimate() || b.CPU() != 3 {
		t.Error("the task did not start afresh on its new lane")
	}
	b.SendEstimate(estimate)
	expectOps(t, from, shm.SetStream, shm.ReleaseFrame, shm.RemoveStream)
	expectOps(t, to, shm.SetStream)
}

func TestAnEstimateIsSentOnlyWhenItDiffersByOverOnePercent(t *testing.T) {
	for name, tc := range map[string]struct {
		change func(*scheduler.Stream)
		sent   bool
	}{
		"cost by 1%":     {func(s *scheduler.Stream) { s.Cost += 100 * time.Microsecond }, false},
		"cost by 2%":     {func(s *scheduler.Stream) { s.Cost -= 200 * time.Microsecond }, true},
		"period by 2.5%": {func(s *scheduler.Stream) { s.Period += ms }, true},
		"shares by 0.5%": {func(s *scheduler.Stream) { s.KeyShare += 0.005 }, false},
		"shares by 2%":   {func(s *scheduler.Stream) { s.DisposableShare += 0.02 }, true},
	} {
		l := newLane(t, 0)
		b := joined(l, nil)
		b.SendEstimate(estimate)
		inbox(l)
		next := estimate
		tc.change(&next)
		b.SendEstimate(next)
		if sent := len(inbox(l)) > 0; sent != tc.sent {
			t.Errorf("%s: sent is %v", name, sent)
		}
	}
}

func TestOnlyAnIdleDispatcherWithMessagesIsWoken(t *testing.T) {
	l := newLane(t, 0)
	l.WakeIfIdle()
	joined(l, nil).Release(scheduler.Frame{})
	l.shared.Busy.Store(true)
	l.WakeIfIdle()
	if n := l.shared.Wake.Count(); n != 0 {
		t.Errorf("it was woken %d times for nothing", n)
	}
	l.shared.Busy.Store(false)
	l.WakeIfIdle()
	if n := l.shared.Wake.Count(); n != 1 {
		t.Errorf("it was woken %d times, want once", n)
	}
}

func TestTheReceiverPausesLongerAsTheLoadGrows(t *testing.T) {
	for load, want := range map[float64]time.Duration{0: 0, 0.6: 0, 0.75: 2 * ms, 1: 4 * ms, 3: 4 * ms} {
		if got := pauseAt(load); got != want {
			t.Errorf("at a load of %v the pause is %v, want %v", load, got, want)
		}
	}
	l := newLane(t, 0)
	l.SetLoad(1)
	if l.receiver.pause.Load() != 0 {
		t.Error("it pauses although its socket buffers are small")
	}
}

func TestAPreemptedJobDoesNotHoldUpTheNext(t *testing.T) {
	l := newLane(t, rt.Allowed()[0])
	secondRan := make(chan struct{})
	finished := make(chan uint64, 2)
	joined(l, taskFunc(func(g Grant) {
		if g.Seq == 1 {
			<-secondRan
		}
		g.Finish(0)
		finished <- g.Seq
	}))
	testkit.Must(t, l.Start())
	l.shared.Workers[0].Grant(slot, 1)
	l.shared.Workers[1].Grant(slot, 2)
	if seq := <-finished; seq != 2 {
		t.Errorf("job %d finished first, want job 2", seq)
	}
	close(secondRan)
	l.Close()
	expectOps(t, l, shm.FinishFrame, shm.FinishFrame)
}
