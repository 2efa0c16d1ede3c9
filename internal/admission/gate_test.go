package admission

import (
	"errors"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

var errFull = errors.New("the lane is full")

// gateIn returns a gate that entered the given state at time 0.
func gateIn(state State) *Gate {
	g := new(Gate)
	switch state {
	case Admitted:
		g.Admit(true)
	case RefusedCPU:
		g.RefuseCPU(0, errFull)
	case Remeasuring:
		g.RefuseCPU(0, errFull)
		g.Remeasure()
	case RefusedResource:
		g.RefuseResource(0, report.NoMemory, errFull)
	case Reacquiring:
		g.RefuseResource(0, report.NoMemory, errFull)
		g.Reacquire(0, true)
	}
	return g
}

func TestWhatIsDueInEachState(t *testing.T) {
	measured := Progress{Active: true, Measured: true}
	for _, tc := range []struct {
		state    State
		now      time.Duration
		progress Progress
		want     Action
	}{
		{Measuring, time.Hour, Progress{Active: true}, Wait},
		{Measuring, 0, measured, Test},
		{Admitted, time.Hour, measured, Wait},
		{RefusedCPU, 1999 * ms, measured, Wait},
		{RefusedCPU, 2 * time.Second, measured, Test},
		{RefusedCPU, 5 * time.Second, measured, Remeasure},
		// A silent task could never finish a measurement, so it goes on asking with the cost that it has.
		{RefusedCPU, time.Hour, Progress{}, Test},
		{Remeasuring, time.Hour, Progress{Active: true}, Wait},
		{Remeasuring, 0, measured, Test},
		{RefusedResource, time.Hour, measured, Wait},
		{Reacquiring, time.Hour, measured, Wait},
	} {
		if got := gateIn(tc.state).Next(tc.now, tc.progress); got != tc.want {
			t.Errorf("%v for %v with %+v: the action is %v, want %v", tc.state, tc.now, tc.progress, got, tc.want)
		}
	}
}

func TestTransitions(t *testing.T) {
	reacquire := func(now time.Duration, needsChanged bool) func(*Gate) Change {
		return func(g *Gate) Change {
			g.Reacquire(now, needsChanged)
			return Unchanged
		}
	}
	events := map[string]func(*Gate) Change{
		"admit":               func(g *Gate) Change { return g.Admit(true) },
		"admit unmeasured":    func(g *Gate) Change { return g.Admit(false) },
		"refuse CPU":          func(g *Gate) Change { return g.RefuseCPU(0, errFull) },
		"refuse memory":       func(g *Gate) Change { return g.RefuseResource(0, report.NoMemory, errFull) },
		"acquired":            func(g *Gate) Change { return g.Acquired(false) },
		"acquired, new needs": func(g *Gate) Change { return g.Acquired(true) },
		"ask early":           reacquire(time.Second, false),
		"ask in time":         reacquire(RetryEvery, false),
		"ask with new needs":  reacquire(0, true),
	}
	for _, tc := range []struct {
		from   State
		event  string
		to     State
		change Change
	}{
		{Measuring, "admit", Admitted, Unchanged},
		{Measuring, "admit unmeasured", Measuring, Unchanged},
		{Measuring, "refuse CPU", RefusedCPU, BecameRefused},
		{Measuring, "refuse memory", RefusedResource, BecameRefused},
		{Admitted, "refuse CPU", RefusedCPU, BecameRefused},
		{Admitted, "acquired", Admitted, Unchanged},
		{Admitted, "acquired, new needs", Measuring, Unchanged},
		{RefusedCPU, "refuse CPU", RefusedCPU, Unchanged},
		{RefusedCPU, "admit", Admitted, Readmitted},
		{RefusedCPU, "admit unmeasured", Measuring, Readmitted},
		{RefusedCPU, "ask in time", RefusedCPU, Unchanged},
		{Remeasuring, "acquired, new needs", Remeasuring, Unchanged},
		{Remeasuring, "admit", Admitted, Readmitted},
		{Remeasuring, "refuse CPU", RefusedCPU, Unchanged},
		{RefusedResource, "ask early", RefusedResource, Unchanged},
		{RefusedResource, "ask in time", Reacquiring, Unchanged},
		{RefusedResource, "ask with new needs", Reacquiring, Unchanged},
		{Reacquiring, "acquired", Measuring, Readmitted},
		{Reacquiring, "refuse memory", RefusedResource, Unchanged},
	} {
		g := gateIn(tc.from)
		if change := events[tc.event](g); g.State() != tc.to || change != tc.change {
			t.Errorf("%v, %s: got %v and change %v, want %v and %v",
				tc.from, tc.event, g.State(), change, tc.to, tc.change)
		}
	}
}

func TestWhichStatesDropJobsAndCountAsRefused(t *testing.T) {
	for _, tc := range []struct {
		state   State
		outcome report.Outcome
		refused bool
	}{
		{Measuring, report.Decoded, false},
		{Admitted, report.Decoded, false},
		{RefusedCPU, report.Refused, true},
		{Remeasuring, report.Decoded, true},
		{RefusedResource, report.NoMemory, true},
		{Reacquiring, report.Decoded, true},
	} {
		g := gateIn(tc.state)
		outcome, dropping := g.Dropping()
		if outcome != tc.outcome || dropping != (outcome != report.Decoded) || (g.Reason() != nil) != tc.refused {
			t.Errorf("%v: outcome %v, dropping %v, reason %v", tc.state, outcome, dropping, g.Reason())
		}
	}
}

func TestGettingMemoryDoesNotEndARefusalForCPU(t *testing.T) {
	g := gateIn(Remeasuring)
	g.RefuseResource(0, report.NoMemory, errFull)
	g.Reacquire(RetryEvery, false)
	if change := g.Acquired(false); change != Unchanged || g.State() != Remeasuring {
		t.Errorf("got %v and change %v, want Remeasuring and no change", g.State(), change)
	}
}

func TestTheWaitForANewMeasurementDoublesUntilAnAdmission(t *testing.T) {
	var g Gate
	var now time.Duration
	expectWait := func(seconds time.Duration) {
		t.Helper()
		refusedAt := now
		g.RefuseCPU(now, errFull)
		for g.Next(now, Progress{Active: true}) != Remeasure {
			g.RefuseCPU(now, errFull) // A retry that fails must not put the measurement off.
			now += time.Second
		}
		if got := now - refusedAt; got != seconds*time.Second {
			t.Errorf("measured again after %v, want %d s", got, seconds)
		}
		g.Remeasure()
	}
	for _, seconds := range []time.Duration{5, 10, 20, 40, 80, 160, 300, 300} {
		expectWait(seconds)
	}
	g.Admit(true)
	expectWait(5)
}

func TestAnOfferMustHoldBeforeTheQualityChanges(t *testing.T) {
	const full = scheduler.QualityFull
	const key = scheduler.QualityKey
	var g Gate
	for i, step := range []struct{ offer, want scheduler.Quality }{
		{key, full}, {key, full}, {full, full},
		{key, full}, {key, full}, {key, key},
		{full, key}, {full, key}, {full, full},
	} {
		before := g.Quality()
		if changed := g.Offer(step.offer); g.Quality() != step.want || changed != (before != step.want) {
			t.Errorf("offer %d: the quality is %v and changed is %v, want %v", i, g.Quality(), changed, step.want)
		}
	}
}
