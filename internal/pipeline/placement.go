package pipeline

import (
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/events"
	"example.org/mpsd/internal/lane"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

// placement makes a task's lane follow what admission decides, and tells the user of those decisions. It knows nothing
// of video. It has no lock of its own: its owner's guards it.
type placement struct {
	env     *environment
	name    string
	claim   *admission.Claim
	binding *lane.Binding
}

func newPlacement(env *environment, entry registry.Entry, binding *lane.Binding) placement {
	claim := admission.NewClaim(env.reservations, admission.Request{
		Slot:     entry.Slot,
		Declared: entry.Settings.Declared(),
		Threads:  entry.Settings.Threads,
		Elastic:  env.cfg.Unpaced,
	})
	return placement{env: env, name: entry.Settings.Name, claim: claim, binding: binding}
}

// follow aims the binding at the lane that the claim has, and returns that. It is nil if the claim has none.
func (p *placement) follow() (target *lane.Lane) {
	if index, placed := p.claim.Lane(); placed {
		target = p.env.lanes[index]
	}
	p.binding.SetTarget(target)
	return target
}

// idle is called when the dispatcher has none of the task's jobs, which is when the task can leave its lane.
func (p *placement) idle() {
	if _, refused := p.claim.Dropping(); refused || p.binding.Moving() {
		p.binding.Leave()
	}
}

// join reports whether jobs may be released now. Until the task is admitted, each of them can change its estimate much,
// so the dispatcher is not left to wait for maintenance.
func (p *placement) join() bool {
	if !p.binding.Join() {
		return false
	}
	if p.claim.State() != admission.Admitted || !p.binding.HasEstimate() {
		p.sendEstimate()
	}
	return true
}

func (p *placement) sendEstimate() {
	estimate := p.claim.Estimate()
	estimate.Cost = p.claim.PerLane(estimate.Cost)
	p.binding.SendEstimate(estimate)
}

// release hands a job to the dispatcher, with the cost that its kind and size predict.
func (p *placement) release(job scheduler.Frame, size int) {
	job.Cost = p.claim.PerLane(p.claim.Meter.Predict(job.Kind, size))
	p.binding.Release(job)
}

// announce tells the user that a refusal has begun or ended.
func (p *placement) announce(change admission.Change) {
	switch change {
	case admission.BecameRefused:
		announceRefusal(p.env, p.name, p.claim.Reason())
	case admission.Readmitted:
		p.env.hooks.Log("stream %s: admitted again", p.name)
	}
}

func announceRefusal(env *environment, name string, reason error) {
	env.hooks.Log("stream %s: refused: %v", name, reason)
	e := report.Event{Time: time.Now(), Kind: report.EventRefused, Stream: name, Detail: reason.Error()}
	env.raise(events.Pending{Event: e})
}

// offer passes on the quality that the task can expect, and logs a change that has held.
func (p *placement) offer(quality scheduler.Quality) {
	switch {
	case !p.claim.Offer(quality):
	case quality == scheduler.QualityFull:
		p.env.hooks.Log("stream %s: back at full quality", p.name)
	default:
		p.env.hooks.Log("stream %s: needs %.1f%% of a CPU for every frame, more than its share; "+
			"it is offered quality %q", p.name, 100*p.claim.Estimate().Load(scheduler.QualityFull), quality)
	}
}
