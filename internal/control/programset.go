package control

import (
	"context"
	"fmt"

	"example.org/mpsd/internal/shm"
)

// programSet holds a keeper for each hard task that is a program. It is not safe for concurrent use.
type programSet struct {
	lanes   *lanes
	results resultFiles
	keepers []*keeper
}

// startAll starts the first programs of a run, all at once, and fails if one does not get ready and has no other try.
func (s *programSet) startAll(ctx context.Context, tasks []shm.ProgramTask) error {
	for _, task := range tasks {
		if err := s.start(task); err != nil {
			return err
		}
	}
	for _, k := range s.keepers {
		select {
		case <-ctx.Done():
			return nil
		case err := <-k.firstStart:
			if err != nil && !k.settings.Restart {
				return fmt.Errorf("hard task %s: %w", k.settings.Name, err)
			}
		}
	}
	return nil
}

func (s *programSet) start(task shm.ProgramTask) error {
	memory, err := s.results.forProgram(task.Inputs)
	if err != nil {
		return fmt.Errorf("hard task %s: %w", task.Name, err)
	}
	k := &keeper{
		settings:   task.Hard,
		task:       task.ID,
		cpu:        s.lanes.cpus[task.Lane],
		dispatcher: s.lanes.dispatchers[task.Lane],
		memory:     memory,
	}
	k.start()
	s.keepers = append(s.keepers, k)
	return nil
}

func (s *programSet) stop() { stopKeepers(s.keepers) }
