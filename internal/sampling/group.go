package sampling

import (
	"sync"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/lane"
	"example.org/mpsd/internal/mediatask"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/scheduler"
)

// Options describe a task. Neither function may block, or call the task.
type Options struct {
	// Name is what the trace calls the task.
	Name   string
	Worker Worker
	// Declared has the task's weight and least quality, and its cost and period if the user gave them.
	Declared scheduler.Stream
	// LeastPeriod is the least time between the starts of two jobs.
	LeastPeriod time.Duration

	// Log takes messages about the task, which do not name it.
	Log func(message string)
	// OnRefusal is called when a refusal begins.
	OnRefusal func(reason error)
}

// Group holds a node's sampling tasks, and puts them through admission. It is safe for concurrent use.
type Group struct {
	lanes        []*lane.Lane
	reservations *admission.Reservations

	mu    sync.Mutex
	tasks [config.MaxSlots]*Task
	// lastReader is the reader's slot that was given out last. The slots take turns, so that a decision about one
	// reader is not applied to the next.
	lastReader int
}

// NewGroup returns a group with no tasks.
func NewGroup(lanes []*lane.Lane, reservations *admission.Reservations) *Group {
	return &Group{lanes: lanes, reservations: reservations}
}

// AddVision adds the vision task that has the given slot among those tasks, and returns it with the CPU of its
// first lane. If its declared cost does not fit, it waits as refused.
func (g *Group) AddVision(index int, opt Options) (task *Task, cpu int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.add(config.FirstVisionSlot+index, opt)
}

// AddReader adds the conversions of a reader. It fails only if all their slots are taken.
func (g *Group) AddReader(opt Options) (*Task, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for range config.MaxReaders {
		g.lastReader = (g.lastReader + 1) % config.MaxReaders
		if slot := config.FirstReaderSlot + g.lastReader; g.tasks[slot] == nil {
			task, _ := g.add(slot, opt)
			return task, nil
		}
	}
	return nil, admission.Refusef("it would be over the limit of %d readers", config.MaxReaders)
}

func (g *Group) add(slot int, opt Options) (t *Task, cpu int) {
	t = &Task{name: opt.Name, worker: opt.Worker, leastPeriod: opt.LeastPeriod}
	t.jobEnded.L = &t.mu
	t.free = func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.tasks[slot] = nil
	}
	opt.Declared.Sampling = true
	t.task = mediatask.New(mediatask.Options{
		Request:      admission.Request{Slot: slot, Declared: opt.Declared, LeastPeriod: opt.LeastPeriod},
		Runner:       t,
		Lanes:        g.lanes,
		Reservations: g.reservations,
		Log:          opt.Log,
		OnRefusal:    opt.OnRefusal,
	})
	home, _ := t.task.Place(rt.Now())
	t.task.Confirm()
	g.tasks[slot] = t
	return t, home.CPU()
}

func (g *Group) all(yield func(*Task) bool) {
	for slot := config.FirstVisionSlot; slot < config.MaxSlots; slot++ {
		if t := g.at(slot); t != nil && !yield(t) {
			return
		}
	}
}

func (g *Group) at(slot int) *Task {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.tasks[slot]
}

// Name returns the name of the task in a slot, if there is one.
func (g *Group) Name(slot int) (string, bool) {
	if t := g.at(slot); t != nil {
		return t.name, true
	}
	return "", false
}

// Reevaluate tells admission what each task needs now.
func (g *Group) Reevaluate(now time.Duration) {
	for t := range g.all {
		t.task.Reevaluate(now, admission.Activity{Active: t.Active(now)}, 0)
	}
}

// Apply carries out admission's decisions, and tells the dispatchers the latest estimates.
func (g *Group) Apply(now time.Duration, decisions mediatask.Decisions) {
	for t := range g.all {
		t.update(func() {
			t.task.Apply(now, decisions)
			t.task.Refresh()
		})
	}
}
