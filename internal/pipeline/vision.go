package pipeline

import (
	"fmt"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/events"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/vision"
	"example.org/mpsd/internal/wire"
)

// addVision admits the configuration's vision tasks, with the memory for the results of each.
func (env *environment) addVision(results []*wire.Results) (err error) {
	env.resultsRoom, err = env.memory.SetAside(int64(len(results) * wire.SizeOf[wire.Results]()))
	if err != nil {
		return fmt.Errorf("the room for the vision tasks' results %w", admission.ExplainMemory(err))
	}
	for i, settings := range env.cfg.Vision {
		env.vision = append(env.vision, vision.New(vision.Options{
			Settings: settings,
			Index:    i,
			Results:  results[i],
			Shared:   env.shared,
			Memory:   env.memory,
			Samplers: env.samplers,
			Trigger: func(task string, cause time.Duration) bool {
				_, found := env.tasks.Trigger(task, cause)
				return found
			},
			Raise: func(e report.Event) { env.raise(events.Pending{Event: e}) },
			Log:   env.hooks.Log,
		}))
	}
	return nil
}

func (env *environment) closeVision() {
	for _, task := range env.vision {
		task.Close()
	}
	if env.resultsRoom != nil {
		env.resultsRoom.Release()
	}
}

// VisionTasks reports on the vision tasks. The result is never nil.
func (p *Pipeline) VisionTasks() []report.Vision {
	tasks := []report.Vision{}
	for _, task := range p.env.vision {
		tasks = append(tasks, task.Report())
	}
	return tasks
}
