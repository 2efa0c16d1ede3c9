package sim

import (
	"fmt"
	"time"

	"example.org/mpsd/scheduler"
)

const ms = time.Millisecond

// Experiment returns the workload of the paper's section 4: five hard tasks
// and five streams, each with a load of 0.1.
func Experiment() Workload {
	var w Workload
	for i := range 5 {
		cost := time.Duration(3+2*i) * ms
		w.Hard = append(w.Hard, Hard{fmt.Sprint("h", i+1), scheduler.Hard{Cost: cost, Period: 10 * cost}})
		cost += ms
		w.Streams = append(w.Streams, Stream{Name: fmt.Sprint("m", i+1), Stream: scheduler.Stream{Cost: cost, Period: 10 * cost}})
	}
	return w
}

// Example1 returns the workload of the paper's Example 1.
func Example1() Workload {
	return Workload{
		Hard: []Hard{
			{"H1", scheduler.Hard{Cost: 5 * ms, Period: 30 * ms, Phase: 2 * ms}},
			{"H2", scheduler.Hard{Cost: 15 * ms, Period: 50 * ms, Phase: 11 * ms}},
		},
		Streams: []Stream{
			{Name: "M1", Stream: scheduler.Stream{Cost: 8 * ms, Period: 40 * ms, Phase: 5 * ms}, Costs: []time.Duration{10 * ms}},
			{Name: "M2", Stream: scheduler.Stream{Cost: 16 * ms, Period: 60 * ms, Phase: 18 * ms}},
		},
	}
}
