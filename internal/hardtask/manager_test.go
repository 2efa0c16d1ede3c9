package hardtask

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

const ms = time.Millisecond

// dispatcher is a lane on CPU 7 that answers at once, or never.
type dispatcher struct {
	shared   *shm.Memory
	refuses  bool
	silent   bool
	messages []shm.Message
}

func (*dispatcher) CPU() int { return 7 }

func (d *dispatcher) Send(m shm.Message) {
	d.messages = append(d.messages, m)
	status := &d.shared.Tasks[m.ID]
	switch {
	case d.silent:
	case m.Op == shm.RemoveHard:
		status.SetState(shm.TaskGone)
	case m.Op == shm.AddHard && d.refuses:
		status.SetState(shm.TaskRefused)
	case m.Op == shm.AddHard:
		status.SetState(shm.TaskRunning)
	}
}

// newManager starts a manager as a new media process would, with 8 MiB of memory.
func newManager(t *testing.T, shared *shm.Memory) (*Manager, *dispatcher) {
	t.Helper()
	d := &dispatcher{shared: shared}
	m, err := NewManager(Options{
		Shared:       shared,
		Lanes:        []Lane{d},
		Reservations: admission.New([]int{7}, 0, rt.DefaultLimit),
		Memory:       memregions.New(8 << 20),
	})
	testkit.Must(t, err)
	return m, d
}

func settings(name string, cost time.Duration) config.Hard {
	return config.Hard{Name: name, Cost: config.Duration(cost), Period: config.Duration(100 * ms), Memory: 1 << 20}
}

func expectNothingReserved(t *testing.T, m *Manager) {
	t.Helper()
	load := m.opt.Reservations.Loads()[0]
	saved := m.opt.Shared.Saved.Tasks[0].Load(new(shm.PlacedTask))
	if err := m.opt.Memory.Close(); err != nil || load != 0 || saved || len(m.Settings()) > 0 {
		t.Errorf("load %v, saved %v, tasks %v, memory: %v", load, saved, m.Settings(), err)
	}
}

func TestATaskIsAddedReportedAndRemoved(t *testing.T) {
	shared := new(shm.Memory)
	m, d := newManager(t, shared)
	testkit.Must(t, m.Add(settings("servo", 10*ms)))
	if got := d.messages[0].Hard.Cost; got != 10*ms+admission.JobOverhead {
		t.Errorf("the dispatcher was given a cost of %v", got)
	}
	shared.Tasks[0].Met.Store(9)
	shared.Tasks[0].Missed.Store(1)
	want := report.Hard{
		JobTimes: new(report.JobTimes),
		Name:     "servo", Jobs: 10, Missed: 1, Cost: 10, Period: 100, Deadline: 100, CPU: 7, State: "running",
	}
	if got := m.Reports(); len(got) != 1 || !reflect.DeepEqual(got[0], want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if err := m.Add(settings("servo", ms)); !errors.Is(err, registry.ErrExists) {
		t.Errorf("a second task of that name: %v", err)
	}

	testkit.Must(t, m.Remove("servo"))
	expectNothingReserved(t, m)
	if err := m.Remove("servo"); !errors.Is(err, registry.ErrNotFound) {
		t.Errorf("a second removal: %v", err)
	}
	testkit.Must(t, m.Add(settings("next", ms)))
	if jobs := m.Jobs(); jobs != (shm.JobCounts{Met: 9, Missed: 1}) || m.Reports()[0].Jobs != 0 {
		t.Errorf("the run has %+v, and the slot's next task %+v", jobs, m.Reports())
	}
}

func TestAFailureLeavesNothingReserved(t *testing.T) {
	for want, spoil := range map[string]func(*config.Hard, *dispatcher){
		"over the capacity":     func(h *config.Hard, _ *dispatcher) { h.Cost = config.Duration(95 * ms) },
		"raise --memory":        func(h *config.Hard, _ *dispatcher) { h.Memory = 1 << 30 },
		"not admitted: the run": func(_ *config.Hard, d *dispatcher) { d.refuses = true },
		"the run is ending":     func(_ *config.Hard, d *dispatcher) { d.silent = true },
	} {
		synctest.Test(t, func(t *testing.T) {
			m, d := newManager(t, new(shm.Memory))
			task := settings("servo", ms)
			spoil(&task, d)
			if err := m.Add(task); !errors.Is(err, admission.ErrRefused) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want a refusal with %q", err, want)
			}
			expectNothingReserved(t, m)
			if d.silent && d.messages[len(d.messages)-1].Op != shm.RemoveHard {
				t.Error("a dispatcher that wakes up later would keep the task")
			}
		})
	}
}

func TestProgramsAndTasksOverTheLimitAreNotAdded(t *testing.T) {
	m, _ := newManager(t, new(shm.Memory))
	program := settings("servo", ms)
	program.Command = []string{"true"}
	if err := m.Add(program); err == nil || !strings.Contains(err.Error(), "only the configuration file") {
		t.Errorf("a program: %v", err)
	}
	for slot := range m.tasks {
		m.tasks[slot].Store(new(task))
	}
	if err := m.Add(settings("more", ms)); !errors.Is(err, admission.ErrRefused) {
		t.Errorf("one task too many: %v", err)
	}
}

func TestASuccessorKeepsOnlyTheTasksThatRun(t *testing.T) {
	shared := new(shm.Memory)
	first, _ := newManager(t, shared)
	for slot, state := range []shm.TaskState{
		shm.TaskRunning, shm.TaskJoining, shm.TaskRefused, shm.TaskGone, shm.TaskDead,
	} {
		testkit.Must(t, first.Add(settings(state.String(), 10*ms)))
		shared.Tasks[slot].SetState(state)
	}
	shared.Tasks[4].PID.Store(1234)
	shared.Restarts.Add(1)

	second, _ := newManager(t, shared)
	got := second.Settings()
	if len(got) != 2 || got[0].Name != "running" || got[1].Name != "dead" {
		t.Errorf("the successor has %+v", got)
	}
	if load := second.opt.Reservations.Loads()[0]; load < 0.2 || load > 0.21 {
		t.Errorf("it has reserved %v of the lane, want 0.2 and the overhead", load)
	}
	if !slices.Equal(second.Programs(), []int{1234}) {
		t.Errorf("its programs are %v", second.Programs())
	}
}

func TestATriggeredJobGivesItsReactionTime(t *testing.T) {
	shared := new(shm.Memory)
	m, d := newManager(t, shared)
	testkit.Must(t, m.Add(settings("alarm", ms)))
	if _, ok := m.Trigger("other", 0); ok {
		t.Error("an unknown task was triggered")
	}
	shared.Tasks[0].RecordReaction(100*ms, 101*ms, 103*ms) // This job is older than the cause below.
	job, _ := m.Trigger("alarm", 500*ms)
	if last := d.messages[len(d.messages)-1]; last.Op != shm.Trigger || last.Frame.Release != 500*ms {
		t.Errorf("the dispatcher was sent %+v", last)
	}
	if _, ended := job.Reaction(); ended || job.Patience() != 200*ms {
		t.Errorf("before the job: ended is %v, and the patience %v", ended, job.Patience())
	}
	shared.Tasks[0].RecordReaction(500*ms, 502*ms, 504*ms)
	if reaction, ended := job.Reaction(); !ended || reaction != 4*ms {
		t.Errorf("after the job: %v, %v, want 4ms", reaction, ended)
	}
}

func TestEachMisbehaviourIsReportedOnce(t *testing.T) {
	shared := new(shm.Memory)
	m, _ := newManager(t, shared)
	testkit.Must(t, m.Add(settings("servo", ms)))
	for i, step := range []struct {
		state                      shm.TaskState
		overruns, deaths, restarts int64
		bypassed                   bool
		want                       string
	}{
		{state: shm.TaskRunning},
		{state: shm.TaskRunning, overruns: 1, want: "task_overrun: its program overran the declared cost of 1ms"},
		{state: shm.TaskRunning, overruns: 1},
		{state: shm.TaskHung, want: "task_hung: "},
		{state: shm.TaskHung},
		{state: shm.TaskRunning, want: ": its program finishes jobs again"},
		{state: shm.TaskDead, deaths: 1, want: "task_dead: of boredom"},
		{state: shm.TaskDead},
		{state: shm.TaskRunning, restarts: 1, want: ": its program runs again"},
		{state: shm.TaskRunning, deaths: 1, restarts: 1, want: "task_dead: of boredom: its program runs again"},
		{state: shm.TaskRunning, bypassed: true, want: ": its jobs get no real time"},
		{state: shm.TaskRunning, bypassed: true},
	} {
		record := &shared.Tasks[0]
		record.SetState(step.state)
		record.Overruns.Add(step.overruns)
		record.Deaths.Add(step.deaths)
		record.Restarts.Add(step.restarts)
		record.Bypassed.Store(step.bypassed)
		testkit.Must(t, shared.DeathReports[0].Store("of boredom"))
		got := ""
		for _, e := range m.Inspect(time.Time{}) {
			got += fmt.Sprintf("%s: %s", e.Kind, e.Detail)
		}
		if !strings.HasPrefix(got, step.want) || (got == "") != (step.want == "") {
			t.Errorf("step %d: got %q, want %q", i, got, step.want)
		}
	}
}
