package control

import (
	"slices"
	"testing"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
)

// classChange is one call that would have gone to the kernel.
type classChange struct {
	worker int
	class  rt.Class
}

func lowered(worker int) classChange  { return classChange{worker: worker, class: rt.Withdrawn} }
func restored(worker int) classChange { return classChange{worker: worker, class: rt.Decoder} }

// fakeWorkers records changes of class. Its worker i has the thread ID i+1.
type fakeWorkers struct {
	workers
	changes []classChange
}

func newFakeWorkers() *fakeWorkers {
	ws := new(fakeWorkers)
	ws.lane = new(shm.Lane)
	ws.programs = new([config.MaxVision]shm.Program)
	ws.applyClass = func(class rt.Class, tid int) bool {
		ws.changes = append(ws.changes, classChange{worker: tid - 1, class: class})
		return true
	}
	for i := range ws.lane.Workers {
		ws.lane.Workers[i].TID.Store(int32(i + 1))
	}
	return ws
}

// grantCounts returns how many frames the first three workers have been given.
func (ws *fakeWorkers) grantCounts() (counts [3]uint32) {
	for i := range counts {
		counts[i] = ws.lane.Workers[i].Wake.Count()
	}
	return counts
}

func TestOnlyTheGrantedFrameKeepsItsPriority(t *testing.T) {
	const (
		gate = 7
		yard = 9
	)
	for name, c := range map[string]struct {
		play        func(ws *workers)
		wantGrants  [3]uint32
		wantChanges []classChange
		wantCrept   int64
	}{
		"frames that run to their end share the first worker": {
			play: func(ws *workers) {
				ws.grant(gate, 1)
				ws.finish(0, gate)
				ws.grant(yard, 1)
			},
			wantGrants: [3]uint32{2},
		},
		"a repeated grant changes nothing": {
			play: func(ws *workers) {
				ws.grant(gate, 1)
				ws.grant(gate, 1)
			},
			wantGrants: [3]uint32{1},
		},
		"a preempted frame goes on in its own worker": {
			play: func(ws *workers) {
				ws.grant(gate, 1)
				ws.grant(yard, 1)
				ws.grant(gate, 1)
			},
			wantGrants:  [3]uint32{1, 1},
			wantChanges: []classChange{lowered(0), lowered(1), restored(0)},
		},
		"an idle lane lowers its worker once": {
			play: func(ws *workers) {
				ws.grant(gate, 1)
				ws.withdraw()
				ws.withdraw()
			},
			wantGrants:  [3]uint32{1},
			wantChanges: []classChange{lowered(0)},
		},
		"a frame that finishes at idle priority is counted, and leaves the grant alone": {
			play: func(ws *workers) {
				ws.grant(gate, 1)
				ws.grant(yard, 1)
				ws.finish(0, gate)
				ws.withdraw()
			},
			wantGrants:  [3]uint32{1, 1},
			wantChanges: []classChange{lowered(0), restored(0), lowered(1)},
			wantCrept:   1,
		},
		"the worker of a removed stream gets its priority back and stays busy": {
			play: func(ws *workers) {
				ws.grant(gate, 1)
				ws.withdraw()
				ws.detach(gate)
				ws.grant(yard, 1)
			},
			wantGrants:  [3]uint32{1, 1},
			wantChanges: []classChange{lowered(0), restored(0)},
		},
		"a worker with no thread is left alone": {
			play: func(ws *workers) {
				ws.lane.Workers[0].TID.Store(0)
				ws.grant(gate, 1)
				ws.withdraw()
			},
			wantGrants: [3]uint32{1},
		},
		"without privilege a preempted worker runs on": {
			play: func(ws *workers) {
				ws.applyClass = nil
				ws.grant(gate, 1)
				ws.grant(yard, 1)
			},
			wantGrants: [3]uint32{1, 1},
		},
	} {
		t.Run(name, func(t *testing.T) {
			ws := newFakeWorkers()
			c.play(&ws.workers)
			if got := ws.grantCounts(); got != c.wantGrants {
				t.Errorf("the workers got %v frames, want %v", got, c.wantGrants)
			}
			if !slices.Equal(ws.changes, c.wantChanges) {
				t.Errorf("the changes of class are %+v, want %+v", ws.changes, c.wantChanges)
			}
			if got := ws.lane.FinishedAtIdle.Load(); got != c.wantCrept {
				t.Errorf("%d frames finished at idle priority, want %d", got, c.wantCrept)
			}
		})
	}
}

func TestOnlyTheWorkerThatHoldsAStreamsFrameCanFinishIt(t *testing.T) {
	// The stream is removed in the middle of a frame, and a new stream takes its slot and gets worker 1.
	const stream = 3
	ws := newFakeWorkers()
	ws.grant(stream, 1)
	ws.detach(stream)
	ws.grant(stream, 2)
	for _, c := range []struct {
		what   string
		worker int
		want   bool
	}{
		{what: "a negative index", worker: -1},
		{what: "an index past the end", worker: config.MaxSlots},
		{what: "the removed stream's worker", worker: 0},
		{what: "the new stream's worker", worker: 1, want: true},
		{what: "the same worker again", worker: 1},
	} {
		if got := ws.finish(c.worker, stream); got != c.want {
			t.Errorf("%s: finish gave %v, want %v", c.what, got, c.want)
		}
	}
}

func TestAFrameWaitsWhileEveryWorkerIsBusy(t *testing.T) {
	ws := newFakeWorkers()
	for stream := range config.MaxSlots {
		ws.grant(stream, 1)
		ws.detach(stream)
	}
	ws.grant(0, 2)
	if ws.granted != nil {
		t.Fatalf("worker %d has the grant, want none", ws.granted.index)
	}
	ws.finish(5, 5)
	ws.grant(0, 2)
	if stream, seq, _ := ws.lane.Workers[5].Take(); stream != 0 || seq != 2 {
		t.Errorf("the freed worker has frame %d of stream %d, want frame 2 of stream 0", seq, stream)
	}
}

func TestANewMediaProcessInheritsNoGrantsOrThreads(t *testing.T) {
	ws := newFakeWorkers()
	ws.grant(0, 1)
	ws.grant(1, 1)
	ws.reset()
	for i := range 2 {
		mailbox := &ws.lane.Workers[i]
		if _, _, granted := mailbox.Take(); granted || mailbox.TID.Load() != 0 {
			t.Errorf("worker %d has thread %d and grant %v, want neither", i, mailbox.TID.Load(), granted)
		}
	}

	ws.changes = nil
	ws.lane.Workers[0].TID.Store(1)
	ws.grant(1, 2)
	ws.withdraw()
	if want := []classChange{lowered(0)}; !slices.Equal(ws.changes, want) {
		t.Errorf("the changes of class are %+v, want %+v", ws.changes, want)
	}
}

func TestAVisionProgramHasPriorityOnlyWhileItHasTheGrant(t *testing.T) {
	const (
		ball   = config.FirstVisionSlot + 2
		thread = 1000
	)
	ws := newFakeWorkers()
	ws.programs[2].SetThreads([]int{thread + 1})
	ws.grant(ball, 1)
	ws.grant(7, 1)
	ws.finish(1, 7)
	ws.grant(ball, 1)
	ws.finish(0, ball)
	want := []classChange{restored(thread), lowered(0), lowered(thread), restored(thread), restored(0), lowered(thread)}
	if !slices.Equal(ws.changes, want) {
		t.Errorf("got the changes %v, want %v", ws.changes, want)
	}
}

func TestALaneThatAVisionTaskHasLeftDoesNotLowerItsProgram(t *testing.T) {
	const ball = config.FirstVisionSlot
	old := newFakeWorkers()
	next := newFakeWorkers()
	next.index = 1
	next.programs = old.programs
	old.programs[0].SetThreads([]int{1001})
	old.grant(ball, 1)
	next.grant(ball, 2)
	old.finish(0, ball)
	if want := []classChange{restored(1000)}; !slices.Equal(old.changes, want) {
		t.Errorf("the old lane made the changes %v, want %v", old.changes, want)
	}
}
