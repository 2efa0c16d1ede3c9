package pipeline

import (
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/events"
)

// AddTask admits a synthetic hard task, which is guaranteed from its first job.
func (p *Pipeline) AddTask(settings config.Hard) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.tasks.Add(settings)
}

// RemoveTask withdraws a hard task, unless a stream triggers it.
func (p *Pipeline) RemoveTask(name string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for s := range p.eachStream {
		if s.cfg.Watch != nil && s.cfg.Watch.Trigger == name && s.cfg.CheckTrigger(p.tasks.Settings()) == nil {
			return admission.Refusef("hard task %s is not removed, because stream %s triggers it: remove that first", name, s.cfg.Name)
		}
	}
	return p.tasks.Remove(name)
}

// watchTasks reports the programs that misbehave.
func (p *Pipeline) watchTasks() {
	for _, event := range p.tasks.Inspect(time.Now()) {
		p.hooks.Log("hard task %s: %s", event.Task, event.Detail)
		if event.Kind != "" {
			p.raise(events.Pending{Event: event})
		}
	}
}
