package admission

import (
	"fmt"
	"time"

	"example.org/mpsd/scheduler"
)

// Linux stalls all real-time threads of a CPU once they have used 95% of a second.
const (
	// hardCapacity is the most of a lane that hard tasks may take, on average.
	hardCapacity = 0.92
	// busiestSecond is the most that they may take of any one second.
	busiestSecond = 940 * time.Millisecond
)

// admitHard reports why a lane cannot guarantee the tasks, or nil.
func admitHard(tasks []scheduler.Hard) error {
	if err := scheduler.Admit(tasks, nil, hardCapacity); err != nil {
		return err
	}
	// After a common release, a second holds at most the jobs released by some
	// instant and all the time after it.
	busy := time.Second
	for instant := time.Millisecond; instant <= time.Second; instant += time.Millisecond {
		work := time.Second - instant
		for _, t := range tasks {
			work += (instant + t.Period - 1) / t.Period * t.Cost
		}
		busy = min(busy, work)
	}
	if busy > busiestSecond {
		return fmt.Errorf("long hard jobs released together would fill %v of one second, "+
			"over the limit of %v at which Linux stalls them", busy, busiestSecond)
	}
	return nil
}
