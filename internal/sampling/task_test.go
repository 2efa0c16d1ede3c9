package sampling

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/mediatask"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/internal/testkit/stage"
	"example.org/mpsd/scheduler"
)

// rig is one task on a camera, and also that task's worker.
type rig struct {
	*Task
	t          *testing.T
	camera     *stage.Camera
	dispatcher *stage.Dispatcher
	group      *Group
	// duringJob, if not nil, runs inside each job.
	duringJob func()

	mu      sync.Mutex
	history []string
}

func newRig(t *testing.T, opt Options) *rig {
	r := &rig{t: t, camera: stage.NewCamera(t, 1<<20), dispatcher: stage.NewDispatcher(t)}
	r.group = NewGroup(r.dispatcher.Lanes, r.dispatcher.Reservations)
	opt.Name = "ball"
	opt.Worker = r
	opt.Log = func(string) {}
	opt.OnRefusal = func(error) { r.note("refusal") }
	r.Task, _ = r.group.AddVision(3, opt)
	t.Cleanup(r.Close)
	r.camera.Add(r.Task)
	return r
}

func (r *rig) Work(job Job) (time.Duration, bool) {
	r.note(fmt.Sprintf("job %d after %d", job.Picture.Timestamp, job.Skipped))
	job.Picture.Release()
	if r.duringJob != nil {
		r.duringJob()
	}
	return time.Millisecond, true
}

func (r *rig) Skip(reason report.SkipReason) { r.note(reason.String()) }

func (r *rig) note(what string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.history = append(r.history, what)
}

// expect grants all that is released, and checks what has happened since the last call.
func (r *rig) expect(want string) {
	r.t.Helper()
	for r.dispatcher.Step() {
		r.Active(0) // This takes the task's lock, and so waits until the task has released its next job.
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if got := strings.Join(r.history, ", "); got != want {
		r.t.Errorf("got %q, want %q", got, want)
	}
	r.history = nil
}

func TestAJobTakesThePictureThatIsNewestAtItsGrant(t *testing.T) {
	r := newRig(t, Options{})
	r.camera.Show(1, 2)
	r.expect("not_running")
	r.Want()
	r.camera.Show(3, 4)
	if waiting := r.dispatcher.Waiting(); waiting != 1 {
		t.Errorf("the dispatcher has %d jobs, want 1", waiting)
	}
	r.expect("overload, overload, job 4 after 3")
}

func TestPicturesThatComeDuringAJobLeadToOneMore(t *testing.T) {
	r := newRig(t, Options{})
	r.duringJob = sync.OnceFunc(func() { r.camera.Show(2, 3) })
	r.Want()
	r.camera.Show(1)
	r.expect("job 1 after 0, overload, job 3 after 1")
}

func TestAJobWhosePictureIsTakenBackDoesNothing(t *testing.T) {
	r := newRig(t, Options{})
	r.Want()
	r.camera.Show(1)
	if r.Cancel() {
		t.Error("a job that is on its way was cancelled")
	}
	r.camera.Resize(32, 32)
	r.expect("overload")
	r.camera.Show(2)
	r.expect("job 2 after 1")
}

func TestNoJobStartsWithinTheLeastPeriod(t *testing.T) {
	r := newRig(t, Options{LeastPeriod: time.Hour})
	r.Want()
	r.camera.Show(1)
	r.expect("job 1 after 0")
	r.camera.Show(2, 3)
	if r.dispatcher.Waiting() > 0 {
		t.Error("a job was released within the period")
	}
	r.update(func() { r.restUntil = rt.Now() })
	r.expect("period, job 3 after 1")
}

func TestARefusedTaskGetsNoJobUntilThereIsRoom(t *testing.T) {
	declared := scheduler.Stream{Cost: 2 * time.Second, Period: time.Second, Floor: scheduler.QualityFull}
	r := newRig(t, Options{Declared: declared})
	r.Want()
	r.camera.Show(1, 2)
	if r.dispatcher.Waiting() > 0 || r.Status().Refusal == nil {
		t.Errorf("a task of two CPUs is %v", r.Status().State)
	}

	// After a while it is measured afresh, in case it is cheaper than it said.
	later := rt.Now() + time.Minute
	r.update(func() { r.lastMetered = later })
	r.group.Reevaluate(later)
	r.group.Apply(later, mediatask.Decide(later, r.dispatcher.Reservations))
	r.expect("refusal, refused, job 2 after 1")
}

func TestReadersSlotsAreBoundedAndComeBack(t *testing.T) {
	r := newRig(t, Options{})
	if name, _ := r.group.Name(config.FirstVisionSlot + 3); name != "ball" {
		t.Errorf("the task's slot has the name %q", name)
	}
	var last *Task
	for range config.MaxReaders {
		var err error
		last, err = r.group.AddReader(Options{})
		testkit.Must(t, err)
	}
	if _, err := r.group.AddReader(Options{}); err == nil {
		t.Error("there is room for one more than the limit")
	}
	last.Close()
	_, err := r.group.AddReader(Options{})
	testkit.Must(t, err)
}
