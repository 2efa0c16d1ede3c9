package scheduler

import "time"

const (
	reviewEvery = 50 * time.Millisecond
	memory      = 30 * time.Second // of the service that a stream has had
	calmLoad    = 0.95             // of capacity: overload ends below it, so that it does not flap
)

// shedder holds what shedding knows of the whole CPU.
type shedder struct {
	overloaded bool
	demand     float64 // of the streams that are sending
	reviewed   time.Duration

	// Recent CPU time of frames, and the time granted to them. The difference
	// went to receiving, dispatching and other processes.
	used, granted float64

	specs []Stream // scratch
}

func newShedder(streams int) shedder {
	const prior = float64(50 * time.Millisecond)
	return shedder{used: prior, granted: prior, specs: make([]Stream, 0, streams)}
}

func (d *shedder) account(st *stream, cost time.Duration) {
	if cost <= 0 {
		return
	}
	// One stall of the host says nothing of the capacity to come.
	granted := float64(min(max(st.granted, cost), 4*cost+time.Millisecond))
	keep := max(1-granted/float64(time.Second), 0)
	d.used = d.used*keep + float64(cost)
	d.granted = d.granted*keep + granted
	st.served += float64(cost) / st.weight()
}

// capacity is the fraction of the CPU that really goes to decoding when frames
// are always waiting.
func (s *Scheduler) capacity() float64 {
	return max((1-s.hard.load)*s.shedder.used/s.shedder.granted, 0.01)
}

// meanServed averages over the streams that compete for the CPU.
func (s *Scheduler) meanServed() float64 {
	var sum, n float64
	for _, st := range s.streams.all {
		if !st.silent && !st.protected && st.Floor != QualityFull {
			sum, n = sum+st.served, n+1
		}
	}
	return sum / max(n, 1) * (1 - tolerance)
}

// reviewShares decides whether the CPU is overloaded, and which streams are
// modest enough to be spared.
func (s *Scheduler) reviewShares() {
	d := &s.shedder
	elapsed := s.now - d.reviewed
	if elapsed < reviewEvery {
		return
	}
	d.reviewed, d.demand, d.specs = s.now, 0, d.specs[:0]
	keep := max(1-float64(elapsed)/float64(memory), 0)
	if !d.overloaded {
		keep = 0
	}
	for _, st := range s.streams.all {
		st.served *= keep
		st.silent = s.now-st.lastRelease > 2*st.Period+s.cfg.MaxAge
		if !st.silent {
			d.demand += st.Load(QualityFull)
			d.specs = append(d.specs, st.Stream)
		}
	}
	capacity := s.capacity()
	d.overloaded = d.demand > capacity+tolerance || d.overloaded && d.demand > calmLoad*capacity
	if !d.overloaded {
		return
	}
	level := waterLevel(d.specs, calmLoad*capacity)
	for _, st := range s.streams.all {
		st.protected = st.Load(QualityFull) <= level*st.weight()
	}
}

// fairShare is the load that a stream gets when each unit of weight gets level.
func (s Stream) fairShare(level float64) float64 {
	return max(min(level*s.weight(), s.Load(QualityFull)), s.Load(s.Floor))
}

// waterLevel returns the highest level at which the fair shares fit capacity.
func waterLevel(streams []Stream, capacity float64) float64 {
	var low, high float64
	for _, st := range streams {
		high = max(high, 2*st.Load(QualityFull)/st.weight())
	}
	for range 16 {
		level, sum := (low+high)/2, 0.0
		for i := range streams {
			sum += streams[i].fairShare(level)
		}
		if sum <= capacity+tolerance {
			low = level
		} else {
			high = level
		}
	}
	return low
}
