package scheduler

import "time"

const (
	// overloadCheckInterval is the least time between two checks for overload.
	overloadCheckInterval = 50 * time.Millisecond
	// serviceMemory is the time constant with which the service that a stream has had is forgotten.
	serviceMemory = 30 * time.Second
	// recoveryLoad is the fraction of capacity below which overload ends. It is under 1, so that the state does
	// not flap.
	recoveryLoad = 0.95
	// minCapacity keeps the divisions by capacity finite when hard tasks fill the CPU.
	minCapacity = 0.01
)

// overload compares what the streams ask of the CPU with what it delivers.
type overload struct {
	// active means that the streams ask for more than the CPU delivers.
	active bool
	// demand is the load, at full quality, of the streams that are sending.
	demand float64
	// dearestKey is the highest cost among the last key frames of those streams.
	dearestKey time.Duration
	// hardUse is the last result of [Scheduler.HardUse].
	hardUse float64
	// samplingLoad is the part of the CPU that goes to sampling tasks.
	samplingLoad float64
	// checkedAt is when active and demand were last brought up to date.
	checkedAt time.Duration

	// used is the CPU time of recent frames, in nanoseconds.
	used float64
	// granted is the time for which those frames held the CPU. What they did not use of it went to receiving,
	// dispatching and other processes.
	granted float64

	// scratch is room for the argument of waterLevel.
	scratch []Stream
}

func newOverload(streams int) overload {
	// The CPU starts as if it had delivered this much in full, so that the first few frames do not sway the ratio.
	const prior = float64(50 * time.Millisecond)
	return overload{
		used:    prior,
		granted: prior,
		scratch: make([]Stream, 0, streams),
	}
}

// recordFrame adds a frame that used cost of the time for which it was granted the CPU. Older frames fade out over
// about a second of granted time.
func (o *overload) recordFrame(cost, granted time.Duration) {
	// One stall of the host says nothing of the capacity to come.
	longest := 4*cost + time.Millisecond
	held := float64(min(max(granted, cost), longest))
	keep := max(1-held/float64(time.Second), 0)
	o.used = o.used*keep + float64(cost)
	o.granted = o.granted*keep + held
}

// capacity is the fraction of the CPU that really goes to decoding when frames
// are always waiting.
func (s *Scheduler) capacity() float64 {
	return max((1-s.overload.hardUse)*s.overload.used/s.overload.granted, minCapacity)
}

// frameCapacity is the part of the capacity that the sampling tasks leave.
func (s *Scheduler) frameCapacity() float64 {
	return max(s.capacity()-s.overload.samplingLoad, minCapacity)
}

// meanService averages the service of the streams that compete for the CPU. It errs on the low side, so that
// rounding never puts streams with equal service behind their own mean.
func (s *Scheduler) meanService() float64 {
	var sum, count float64
	for _, st := range s.streams.all {
		if !st.silent && !st.exempt() {
			sum += st.service
			count++
		}
	}
	return sum / max(count, 1) * (1 - tolerance)
}

// checkOverload decides whether the CPU is overloaded, and if so which streams ask for so little that they are
// spared.
func (s *Scheduler) checkOverload() {
	o := &s.overload
	elapsed := s.now - o.checkedAt
	if elapsed < overloadCheckInterval {
		return
	}
	o.checkedAt = s.now

	o.hardUse = s.HardUse()
	s.decayService(elapsed)
	sending := s.measureDemand()
	capacity := s.capacity()
	overCapacity := o.demand > capacity+tolerance
	notRecovered := o.active && o.demand > recoveryLoad*capacity
	o.active = overCapacity || notRecovered

	var level float64
	if o.active {
		level = waterLevel(sending, recoveryLoad*capacity)
		for _, st := range s.streams.all {
			st.withinShare = st.Load(QualityFull) <= level*st.weight()
		}
	}
	s.planCuts(sending, capacity)
	s.shareAmongSamplers(capacity, level)
	s.giveHeadStarts()
}

// giveHeadStarts keeps work that is spared shedding from waiting behind the backlog of the streams that overload the
// CPU. It fits its share or its reservation, so it cannot starve them. The other policies keep to their own order.
func (s *Scheduler) giveHeadStarts() {
	for _, st := range s.streams.all {
		st.headStart = 0
		if s.cfg.Policy == MPS && s.overload.active && (st.withinShare || st.Floor == QualityFull) {
			st.headStart = s.cfg.MaxAge
		}
	}
}

// decayService ages the service that each stream has had. Service counts only during an overload, so every overload
// starts with the streams level.
func (s *Scheduler) decayService(elapsed time.Duration) {
	var keep float64
	if s.overload.active {
		keep = max(1-float64(elapsed)/float64(serviceMemory), 0)
	}
	for _, st := range s.streams.all {
		st.service *= keep
	}
}

// measureDemand marks the streams that have fallen silent, and sets the demand from the others. It returns those
// others, in a slice that is valid until the next call.
func (s *Scheduler) measureDemand() []Stream {
	o := &s.overload
	o.demand = 0
	o.dearestKey = 0
	sending := o.scratch[:0]
	for _, st := range s.streams.all {
		inSamplingJob := st.Sampling && !st.queue.empty()
		st.silent = !inSamplingJob && s.now-st.lastRelease > 2*st.Period+s.cfg.MaxAge
		if !st.silent {
			o.demand += st.Load(QualityFull)
			if !st.Sampling {
				o.dearestKey = max(o.dearestKey, st.keyCost)
			}
			sending = append(sending, st.Stream)
		}
	}
	return sending
}
