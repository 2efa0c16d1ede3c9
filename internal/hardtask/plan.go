package hardtask

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/shm"
)

// Plan is how the tasks must change to match a new configuration. A task that has changed is removed and added again.
type Plan struct {
	// Removed and Added hold the names of tasks.
	Removed, Added []string
	// After lists all the tasks that there will be, also those of the API.
	After []config.Hard

	configured []config.Hard
	placed     []shm.PlacedTask
}

// Plan finds out whether the configuration's tasks would be admitted in place of those that it had before, and changes
// nothing. A task of the API stays, unless the configuration takes its name.
func (m *Manager) Plan(configured []config.Hard) (*Plan, error) {
	plan := &Plan{configured: configured}
	adding := slices.Clone(configured)
	var leaving []int
	var memory config.Size
	for t := range m.all {
		i := slices.IndexFunc(adding, func(h config.Hard) bool { return h.Name == t.Name })
		switch {
		case i < 0 && !t.Configured:
			plan.After = append(plan.After, t.Hard)
		case i >= 0 && t.Configured && reflect.DeepEqual(adding[i], t.Hard):
			adding = slices.Delete(adding, i, i+1)
		default:
			plan.Removed = append(plan.Removed, t.Name)
			leaving = append(leaving, t.slot)
			memory -= t.Memory
		}
	}
	plan.After = append(plan.After, configured...)
	if len(plan.After) > config.MaxTasks {
		return nil, fmt.Errorf("%d hard tasks are over the limit of %d", len(plan.After), config.MaxTasks)
	}

	lanes, err := m.opt.Reservations.PlaceAll(adding, leaving...)
	if err != nil {
		return nil, err
	}
	for i, h := range adding {
		placed := shm.PlacedTask{Hard: h, Lane: lanes[i], Configured: true}
		if err := new(shm.Record).Store(placed); err != nil {
			return nil, fmt.Errorf("hard task %s: %w", h.Name, err)
		}
		plan.Added = append(plan.Added, h.Name)
		plan.placed = append(plan.placed, placed)
		memory += h.Memory
	}
	trial, err := m.opt.Memory.SetAside(int64(max(memory, 0)))
	if err != nil {
		return nil, fmt.Errorf("the new hard tasks' memory %w", admission.ExplainMemory(err))
	}
	trial.Release()
	return plan, nil
}

// Apply carries out a plan that has just been made. It fails only for a task whose memory a stream has taken meanwhile,
// or if the run is ending.
func (m *Manager) Apply(plan *Plan) (err error) {
	m.opt.Configured = plan.configured
	for _, name := range plan.Removed {
		err = errors.Join(err, m.Remove(name))
	}
	for _, placed := range plan.placed {
		err = errors.Join(err, m.addPlaced(placed))
	}
	return err
}

func (m *Manager) addPlaced(placed shm.PlacedTask) error {
	slot, err := m.allocateSlot(placed.Name)
	if err != nil {
		return err
	}
	t, err := m.newTask(slot, placed)
	if err != nil {
		return err
	}
	m.opt.Reservations.RestoreHard(slot, &t.Hard, t.Lane)
	if err := m.join(t); err != nil {
		m.releaseResources(t)
		return err
	}
	m.tasks[slot].Store(t)
	return nil
}

// ProgramTasks lists the tasks for which the control process must run a program.
func (m *Manager) ProgramTasks() (tasks []shm.ProgramTask) {
	for t := range m.all {
		if t.IsProgram() {
			tasks = append(tasks, shm.ProgramTask{PlacedTask: t.PlacedTask, ID: m.opt.Shared.CurrentTask(t.slot)})
		}
	}
	return tasks
}
