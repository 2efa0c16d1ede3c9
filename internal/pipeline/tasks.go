package pipeline

import (
	"fmt"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/memregions"
)

// task is a hard task as the media process knows it. Its dispatcher runs it.
type task struct {
	shm.PlacedTask
	id     int
	record *shm.Task
	memory *memregions.Block

	// What housekeeping has reported.
	state    shm.TaskState
	overruns int64
}

func (p *Pipeline) eachTask(yield func(*task) bool) {
	for i := range p.tasks {
		if t := p.tasks[i].Load(); t != nil && !yield(t) {
			return
		}
	}
}

func (p *Pipeline) findTask(name string) *task {
	for t := range p.eachTask {
		if t.Name == name {
			return t
		}
	}
	return nil
}

// Tasks lists the settings of the hard tasks.
func (p *Pipeline) Tasks() (tasks []config.Hard) {
	for t := range p.eachTask {
		tasks = append(tasks, t.Hard)
	}
	return tasks
}

// newTask sets a task's memory aside.
func (p *Pipeline) newTask(id int, placed shm.PlacedTask) (*task, error) {
	memory, err := p.memory.SetAside(int64(placed.Memory))
	if err != nil {
		_, err = explainMemory(0, err)
		return nil, admission.Refusef("hard task %s is not admitted: it %w", placed.Name, err)
	}
	return &task{PlacedTask: placed, id: id, record: &p.shared.Tasks[id], memory: memory}, nil
}

// restoreTasks books the tasks that the dispatchers already have.
func (p *Pipeline) restoreTasks() error {
	for id := range p.tasks {
		var placed shm.PlacedTask
		if !p.shared.Saved.Tasks[id].Load(&placed) {
			continue
		}
		// The last process may have died while it was adding or removing this one.
		state := p.shared.Tasks[id].State()
		if p.shared.Restarts.Load() > 0 && (state == shm.TaskJoining || state == shm.TaskRefused || state == shm.TaskGone) {
			p.retireTask(id)
			continue
		}
		t, err := p.newTask(id, placed)
		if err != nil {
			return err
		}
		if pid := t.record.PID.Load(); pid != 0 {
			p.programs = append(p.programs, int(pid))
		}
		p.books.RestoreHard(id, &t.Hard, t.Lane)
		p.tasks[id].Store(t)
	}
	return nil
}

// AddTask admits a synthetic hard task, with its CPU, bus and memory together
// or not at all. It is guaranteed from its first job.
func (p *Pipeline) AddTask(cfg config.Hard) (err error) {
	if len(cfg.Command) > 0 {
		return fmt.Errorf("hard task %s: only the configuration file can start a program", cfg.Name)
	}
	if err := cfg.Validate(); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	id := 0
	for id < len(p.tasks) && p.tasks[id].Load() != nil {
		id++
	}
	switch {
	case p.findTask(cfg.Name) != nil:
		return fmt.Errorf("hard task %s: %w", cfg.Name, registry.ErrExists)
	case id == len(p.tasks):
		return admission.Refusef("hard task %s is not admitted: it would be number %d, over the limit of %d", cfg.Name, id+1, config.MaxTasks)
	}
	t, err := p.newTask(id, shm.PlacedTask{Hard: cfg})
	if err != nil {
		return err
	}
	p.withBooks(func(b *admission.Reservations) { t.Lane, err = b.AddHard(id, &cfg) })
	if err == nil {
		err = p.join(t)
	}
	if err != nil {
		p.releaseTask(t)
		return admission.Refusef("%w", err)
	}
	p.tasks[id].Store(t)
	return nil
}

// join enters a task in the ledger before its dispatcher hears of it, so that no
// crash leaves one running that nobody knows of.
func (p *Pipeline) join(t *task) error {
	t.record.SetState(shm.TaskJoining)
	if err := p.shared.Saved.Tasks[t.id].Store(&t.PlacedTask); err != nil {
		return err
	}
	if p.command(t, shm.AddHard) == shm.TaskRunning {
		return nil
	}
	p.command(t, shm.RemoveHard) // in case its dispatcher is only slow
	p.retireTask(t.id)
	return fmt.Errorf("hard task %s is not admitted: the run is ending", t.Name)
}

// RemoveTask withdraws a hard task. Its jobs stay in the intervals.
func (p *Pipeline) RemoveTask(name string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	t := p.findTask(name)
	if t == nil {
		return fmt.Errorf("hard task %s: %w", name, registry.ErrNotFound)
	}
	for s := range p.eachStream {
		if s.cfg.Watch != nil && s.cfg.Watch.Trigger == name {
			return admission.Refusef("hard task %s is not removed, because stream %s triggers it: remove that first", name, s.cfg.Name)
		}
	}
	p.command(t, shm.RemoveHard)
	p.tasks[t.id].Store(nil)
	p.releaseTask(t)
	p.retireTask(t.id)
	return nil
}

// retireTask frees the slot of a task that no dispatcher has.
func (p *Pipeline) retireTask(id int) {
	ledger, record := &p.shared.Saved, &p.shared.Tasks[id]
	ledger.Tasks[id].Clear()
	ledger.RetiredJobs.Met += record.Met.Load()
	ledger.RetiredJobs.Missed += record.Missed.Load()
	record.Reset()
}

func (p *Pipeline) releaseTask(t *task) {
	t.memory.Release()
	p.withBooks(func(b *admission.Reservations) { b.RemoveHard(t.id) })
}

// command tells a task's dispatcher to add or remove it, and returns the state
// that results.
func (p *Pipeline) command(t *task, op shm.Op) shm.TaskState {
	p.lanes[t.Lane].send(&shm.Message{Op: op, ID: int16(t.id), Hard: admission.Timing(&t.Hard)})
	for limit := rt.Now() + 5*time.Second; rt.Now() < limit; rt.Nap(200 * time.Microsecond) {
		if state := t.record.State(); op == shm.AddHard && state != shm.TaskJoining || state == shm.TaskGone {
			break
		}
	}
	return t.record.State()
}

// watchTasks reports the programs that misbehave, which a dispatcher cannot do.
func (p *Pipeline) watchTasks() {
	for t := range p.eachTask {
		state, overruns := t.record.State(), t.record.Overruns.Load()
		event := report.Event{Time: time.Now(), Task: t.Name}
		switch {
		case state != t.state && state == shm.TaskDead:
			event.Kind, event.Detail = report.EventTaskDead, fmt.Sprintf("its program has died (%s), so all its jobs are missed", rt.ExitReason(int(t.record.PID.Load())))
		case state != t.state && state == shm.TaskHung:
			event.Kind, event.Detail = report.EventTaskHung, "its program has hung: it has not finished a job for over a second"
		case t.state == shm.TaskHung && state == shm.TaskRunning:
			p.hooks.Log("hard task %s: its program finishes jobs again", t.Name)
		case overruns > 0 && t.overruns == 0:
			event.Kind, event.Detail = report.EventTaskOverrun, fmt.Sprintf("its program overran the declared cost of %v and was stopped there: raise the cost", t.Cost.D())
		}
		t.state, t.overruns = state, overruns
		if event.Kind != "" {
			p.hooks.Log("hard task %s: %s", t.Name, event.Detail)
			p.raise(pendingEvent{Event: event})
		}
	}
}
