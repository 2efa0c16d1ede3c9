package admission

import (
	"fmt"
	"time"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/scheduler"
)

// The dispatcher's own work counts against the host's real-time limit too, so hard tasks keep these fractions of a CPU
// away from that.
const (
	meanHeadroom = 0.03
	peakHeadroom = 0.01
)

// HardRuntime returns how much hard work a lane can go on doing in each period of the limit.
func HardRuntime(limit rt.Limit) time.Duration { return withHeadroom(limit, meanHeadroom) }

func withHeadroom(limit rt.Limit, headroom float64) time.Duration {
	return max(limit.Runtime-time.Duration(headroom*float64(limit.Period)), 0)
}

// admitHard reports why a lane cannot guarantee the tasks, or nil.
func admitHard(tasks []scheduler.Hard, limit rt.Limit) error {
	capacity := float64(HardRuntime(limit)) / float64(limit.Period)
	if err := scheduler.Admit(tasks, nil, capacity); err != nil {
		if scheduler.Admit(tasks, nil, 1) == nil {
			return fmt.Errorf("%w, because this host gives real-time threads %v", err, limit)
		}
		return err
	}
	most := withHeadroom(limit, peakHeadroom)
	if busy := busiest(tasks, limit.Period); busy > most {
		return fmt.Errorf("long hard jobs released together would fill %v of %v, "+
			"over the limit of %v at which Linux stalls them", busy, limit.Period, most)
	}
	return nil
}

// busiest returns the most work in a window that begins with a common release. That is at most the jobs released by
// some instant, and all the time after it.
func busiest(tasks []scheduler.Hard, window time.Duration) time.Duration {
	const instants = 1000
	step := max(window/instants, 1)
	busy := window
	for instant := step; instant <= window; instant += step {
		work := window - instant
		for _, t := range tasks {
			work += (instant + t.Period - 1) / t.Period * t.Cost
		}
		busy = min(busy, work)
	}
	return busy
}
