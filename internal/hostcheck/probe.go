package hostcheck

import (
	"errors"
	"runtime"
	"sync"
	"time"

	"example.org/mpsd/internal/rt"
)

// A probe sleeps wakeUps times, for wakeUpPeriod each time.
const (
	wakeUps      = 1000
	wakeUpPeriod = time.Millisecond
)

// laneProbe is what a thread saw that slept and woke on one CPU as a dispatcher does.
type laneProbe struct {
	cpu int
	// realtime says whether the thread was granted real-time priority.
	realtime bool
	// p99 and worst say how late the thread woke.
	p99, worst time.Duration
}

// probeLanes probes all the CPUs at once. It returns a result for each, even with an error.
func probeLanes(cpus []int) ([]laneProbe, error) {
	rt.PrepareProcess(len(cpus))
	probes := make([]laneProbe, len(cpus))
	errs := make([]error, len(cpus))
	var threads sync.WaitGroup
	for i, cpu := range cpus {
		threads.Go(func() { probes[i], errs[i] = probeLane(cpu) })
	}
	threads.Wait()
	return probes, errors.Join(errs...)
}

// probeLane needs a goroutine of its own. It never unlocks the thread, so that
// the thread, with its CPU and its priority, ends with that goroutine.
func probeLane(cpu int) (laneProbe, error) {
	runtime.LockOSThread()
	if err := rt.Pin(0, cpu); err != nil {
		return laneProbe{cpu: cpu}, err
	}
	realtime := rt.BecomeDispatcher()
	var latencies rt.Histogram
	var neverSignalled rt.EventCount
	rt.RunUnpreempted(func() {
		for range wakeUps {
			due := rt.Now() + wakeUpPeriod
			neverSignalled.WaitUntil(0, due)
			latencies.Add(rt.Now() - due)
		}
	})
	return laneProbe{cpu: cpu, realtime: realtime, p99: latencies.Quantile(0.99), worst: latencies.Max()}, nil
}
