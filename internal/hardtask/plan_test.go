package hardtask

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
)

func configure(t *testing.T, m *Manager, tasks ...config.Hard) *Plan {
	t.Helper()
	plan, err := m.Plan(tasks)
	testkit.Must(t, err)
	testkit.Must(t, m.Apply(plan))
	return plan
}

func TestAPlanTouchesOnlyWhatHasChanged(t *testing.T) {
	m, d := newManager(t, new(shm.Memory))
	configure(t, m, settings("kept", ms), settings("changed", 50*ms), settings("gone", 30*ms))
	testkit.Must(t, m.Add(settings("from the API", ms)))
	testkit.Must(t, m.Add(settings("taken over", ms)))
	d.messages = nil

	// The changed task fits only once the others have left.
	plan := configure(t, m, settings("kept", ms), settings("changed", 80*ms), settings("taken over", ms))
	if !slices.Equal(plan.Removed, []string{"changed", "gone", "taken over"}) ||
		!slices.Equal(plan.Added, []string{"changed", "taken over"}) {
		t.Errorf("the plan removes %q and adds %q", plan.Removed, plan.Added)
	}
	if len(d.messages) != 5 || len(m.Settings()) != 4 || len(plan.After) != 4 {
		t.Errorf("the dispatcher was sent %+v, and the tasks are %+v", d.messages, m.Settings())
	}
}

func TestAPlanThatDoesNotFitChangesNothing(t *testing.T) {
	m, d := newManager(t, new(shm.Memory))
	configure(t, m, settings("servo", 10*ms))
	testkit.Must(t, m.Add(settings("from the API", 50*ms)))
	d.messages = nil
	load := m.opt.Reservations.Loads()[0]

	greedy := settings("servo", ms)
	greedy.Memory = 7 << 20
	wordy := settings("servo", ms)
	wordy.Command = []string{strings.Repeat("x", 9000)}
	for cause, task := range map[string]config.Hard{
		"over the capacity": settings("servo", 50*ms),
		"memory":            greedy,
		"over the limit":    wordy,
	} {
		if _, err := m.Plan([]config.Hard{task}); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if len(d.messages) > 0 || m.opt.Reservations.Loads()[0] != load {
		t.Errorf("the dispatcher was sent %+v, and the load is %v", d.messages, m.opt.Reservations.Loads())
	}
}
