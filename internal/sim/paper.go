package sim

import (
	"fmt"
	"time"

	"example.org/mpsd/scheduler"
)

const ms = time.Millisecond

// ExperimentLength is how long the paper runs its experiment.
const ExperimentLength = 8 * time.Second

// Experiment returns the workload of the paper's section 4: five hard tasks
// and five streams, each with a load of 0.1.
func Experiment() Workload {
	var w Workload
	for i, cost := range []time.Duration{3 * ms, 5 * ms, 7 * ms, 9 * ms, 11 * ms} {
		w.Hard = append(w.Hard, Hard{
			Name: fmt.Sprint("h", i+1),
			Hard: scheduler.Hard{Cost: cost, Period: 10 * cost},
		})
	}
	for i, cost := range []time.Duration{4 * ms, 6 * ms, 8 * ms, 10 * ms, 12 * ms} {
		w.Streams = append(w.Streams, Stream{
			Name:   fmt.Sprint("m", i+1),
			Stream: scheduler.Stream{Cost: cost, Period: 10 * cost},
		})
	}
	return w
}

// Example1 returns the workload of the paper's Example 1, in which the first frame of M1 costs more than its mean.
func Example1() Workload {
	return Workload{
		Hard: []Hard{
			{Name: "H1", Hard: scheduler.Hard{Cost: 5 * ms, Period: 30 * ms, Phase: 2 * ms}},
			{Name: "H2", Hard: scheduler.Hard{Cost: 15 * ms, Period: 50 * ms, Phase: 11 * ms}},
		},
		Streams: []Stream{
			{
				Name:   "M1",
				Stream: scheduler.Stream{Cost: 8 * ms, Period: 40 * ms, Phase: 5 * ms},
				Costs:  []time.Duration{10 * ms},
			},
			{
				Name:   "M2",
				Stream: scheduler.Stream{Cost: 16 * ms, Period: 60 * ms, Phase: 18 * ms},
			},
		},
	}
}
