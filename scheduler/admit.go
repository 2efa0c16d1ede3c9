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
		return fmt.Errorf("hard tasks need %.1f%% of a CPU and streams at their least quality %.1f%%, over the capacity of %.1f%%",
			100*hardLoad, 100*mediaLoad, 100*capacity)
	}
	return checkDemand(hard, hardLoad)
}

// Offer returns the quality that each stream can expect when the streams share
// what the hard tasks leave of capacity, by weight.
func Offer(hard []Hard, streams []Stream, capacity float64) []Quality {
	for _, t := range hard {
		capacity -= t.Load()
	}
	level := waterLevel(streams, capacity)
	offers := make([]Quality, len(streams))
	for i, st := range streams {
		switch got := st.fairShare(level); {
		case got >= st.Load(QualityFull):
			offers[i] = QualityFull
		case got >= st.Load(QualityReference):
			offers[i] = QualityReference
		case got > st.Load(QualityKey):
			offers[i] = QualityPartial
		}
	}
	return offers
}

// maxDemandSteps bounds checkDemand, which refuses a set that needs more.
const maxDemandSteps = 2000

// checkDemand is Zhang and Burns's quick processor demand analysis. It walks
// down from the longest interval that could be overfull.
func checkDemand(tasks []Hard, load float64) error {
	var excess float64
	for _, t := range tasks {
		excess += t.Load() * float64(t.Period-t.Due())
	}
	if excess == 0 {
		return nil
	}
	span := time.Duration(min(excess/max(1-load, tolerance), float64(Never/4))) + 1
	span = busyPeriod(tasks, span)
	for range maxDemandSteps {
		work, last := demandWithin(tasks, span)
		if work == 0 {
			return nil
		}
		if work > last {
			return fmt.Errorf("hard jobs released together need %v within %v, over the capacity of a CPU", work, last)
		}
		span = min(work, last-1)
	}
	return fmt.Errorf("hard tasks with short deadlines need %.3f%% of a CPU, too near its capacity to be proven safe", 100*load)
}

// busyPeriod returns the longest time that the tasks can keep a CPU busy, or
// limit if that is shorter or takes too long to find.
func busyPeriod(tasks []Hard, limit time.Duration) time.Duration {
	span := time.Duration(1)
	for i := 0; i < maxDemandSteps && span < limit; i++ {
		var work time.Duration
		for _, t := range tasks {
			work += (span + t.Period - 1) / t.Period * t.Cost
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
func demandWithin(tasks []Hard, span time.Duration) (work, last time.Duration) {
	for _, t := range tasks {
		if span >= t.Due() {
			n := (span - t.Due()) / t.Period
			work += (n + 1) * t.Cost
			last = max(last, n*t.Period+t.Due())
		}
	}
	return work, last
}
