package scheduler

import (
	"fmt"
	"time"
)

// tolerance absorbs rounding in sums of loads, so that a load of exactly 1 fits.
const tolerance = 1e-12

// Admit reports why the tasks do not fit a CPU of which they may use the
// fraction capacity, or nil if they do.
//
// The test is the paper's equation 1, with each stream counted at its Floor.
// Hard tasks with deadlines shorter than their periods must also pass the
// processor demand test, which is exact for sporadic tasks and safe for any
// phases.
func Admit(hard []Hard, streams []Stream, capacity float64) error {
	var hardLoad, mediaLoad float64
	for _, t := range hard {
		if err := t.Validate(); err != nil {
			return err
		}
		hardLoad += t.Load()
	}
	for _, st := range streams {
		if !st.valid() {
			return errStream
		}
		mediaLoad += st.Load(st.Floor)
	}
	if hardLoad > capacity+tolerance {
		return fmt.Errorf("hard tasks need %.1f%% of a CPU, over the capacity of %.1f%%", 100*hardLoad, 100*capacity)
	}
	if hardLoad+mediaLoad > capacity+tolerance {
		return fmt.Errorf(
			"hard tasks need %.1f%% of a CPU and streams at their least quality %.1f%%, over the capacity of %.1f%%",
			100*hardLoad, 100*mediaLoad, 100*capacity)
	}
	return checkDemand(hard, hardLoad)
}

// maxDemandSteps bounds checkDemand, which refuses a set that needs more.
const maxDemandSteps = 2000

// checkDemand is Zhang and Burns's quick processor demand analysis, for tasks whose loads add up to load. It walks
// down from the longest interval that could be overfull.
func checkDemand(tasks []Hard, load float64) error {
	// The work due within a span of a common release is at most load·span + excess.
	var excess float64
	for _, t := range tasks {
		excess += t.Load() * float64(t.Period-t.Due())
	}
	if excess == 0 {
		return nil // Every deadline equals its period, so the test of the load was exact.
	}

	// No span beyond excess/(1-load) can be overfull. The cap keeps the sums below from overflowing.
	longest := min(excess/max(1-load, tolerance), float64(Never/4))
	span := busyPeriod(tasks, time.Duration(longest)+1)
	for range maxDemandSteps {
		work, lastDeadline := demandWithin(tasks, span)
		if work == 0 {
			return nil
		}
		if work > lastDeadline {
			return fmt.Errorf(
				"hard jobs released together need %v within %v, over the capacity of a CPU", work, lastDeadline)
		}
		// A shorter span holds no more work than this one, so it can be overfull only if it is shorter than work.
		span = min(work, lastDeadline-1)
	}
	return fmt.Errorf(
		"hard tasks with short deadlines need %.3f%% of a CPU, too near its capacity to be proven safe", 100*load)
}

// busyPeriod returns the longest time that the tasks can keep a CPU busy, or
// limit if that is shorter or takes too long to find.
func busyPeriod(tasks []Hard, limit time.Duration) time.Duration {
	span := time.Duration(1)
	for step := 0; step < maxDemandSteps && span < limit; step++ {
		var work time.Duration
		for _, t := range tasks {
			releases := (span + t.Period - 1) / t.Period
			work += releases * t.Cost
		}
		if work == span {
			return span
		}
		span = work
	}
	return limit
}

// demandWithin returns the work due within span of a common release, and the
// last deadline in it.
func demandWithin(tasks []Hard, span time.Duration) (work, lastDeadline time.Duration) {
	for _, t := range tasks {
		if span < t.Due() {
			continue
		}
		laterJobs := (span - t.Due()) / t.Period
		work += (1 + laterJobs) * t.Cost
		lastDeadline = max(lastDeadline, laterJobs*t.Period+t.Due())
	}
	return work, lastDeadline
}
