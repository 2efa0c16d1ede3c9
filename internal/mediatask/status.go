package mediatask

import (
	"fmt"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/scheduler"
)

// Status is what the reports show of a task.
type Status struct {
	State admission.State
	// Refusal is why the task is refused, or nil.
	Refusal error
	// OnSpareTime says that the task is admitted only because the hard tasks use less than they have reserved.
	OnSpareTime bool
	Quality     scheduler.Quality
	// CPU is that of the lane which the task is on, or was last on.
	CPU             int
	Period          time.Duration
	PredictionError float64
}

// Status returns the task's status now.
func (t *Task) Status() Status {
	t.mu.Lock()
	defer t.mu.Unlock()
	return Status{
		State:           t.claim.State(),
		Refusal:         t.claim.Reason(),
		OnSpareTime:     t.onSpareTime,
		Quality:         t.claim.Quality(),
		CPU:             t.binding.CPU(),
		Period:          t.claim.Meter.Period(),
		PredictionError: t.claim.Meter.PredictionError(),
	}
}

// announce tells the user that a refusal has begun or ended. It needs mu, as announceQuality does.
func (t *Task) announce(change admission.Change) {
	switch change {
	case admission.BecameRefused:
		t.opt.Log("refused: " + t.claim.Reason().Error())
		t.opt.OnRefusal(t.claim.Reason())
	case admission.Readmitted:
		t.opt.Log("admitted again")
	}
}

func (t *Task) announceQuality(quality scheduler.Quality) {
	estimate := t.claim.Estimate()
	percent := 100 * estimate.Load(scheduler.QualityFull)
	switch {
	case quality == scheduler.QualityFull:
		t.opt.Log("back at full quality")
	case estimate.Sampling:
		t.opt.Log(fmt.Sprintf("needs %.1f%% of a CPU for every picture, more than its share; it skips some", percent))
	default:
		t.opt.Log(fmt.Sprintf("needs %.1f%% of a CPU for every frame, more than its share; it is offered quality %q",
			percent, quality))
	}
}
