package scheduler

import "time"

// A controller declares several times what its jobs usually take. Every hard guarantee rests on the declared cost, but
// shedding goes by what the jobs really use, so that video gets the rest. The estimate rises within a few frames, and
// falls more slowly.
const (
	useRiseTime = 50 * time.Millisecond
	useFallTime = 500 * time.Millisecond
)

// recordUse takes in the time that a job has had, when it ends.
func (t *hardTask) recordUse() {
	used := t.used
	t.used = 0
	timeConstant := useFallTime
	if used > t.usualCost {
		timeConstant = useRiseTime
	}
	weight := min(float64(t.Period)/float64(timeConstant), 1)
	t.usualCost += time.Duration(weight * float64(used-t.usualCost))
}

// usedLoad is the fraction of the CPU that the task takes at present. That of a sporadic task fades while it is not
// released.
func (t *hardTask) usedLoad(now time.Duration) float64 {
	period := t.Period
	if t.Sporadic {
		period = max(period, now-t.release)
	}
	return float64(t.usualCost) / float64(period)
}

// HardUse returns the fraction of the CPU that the streams should expect hard jobs to take. It follows what recent
// jobs have used, and is more than the tasks' load only through overtime. Under [MPSPaper] and [CBSThrottled], whose
// streams cannot use what a hard job leaves, it is always that load.
func (s *Scheduler) HardUse() float64 {
	if !s.cfg.Policy.reclaims() {
		return s.hard.load
	}
	var use float64
	for _, t := range s.hard.all {
		use += t.usedLoad(s.now)
	}
	return use
}
