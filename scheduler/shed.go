package scheduler

import "time"

// Under overload, frames are shed as they arrive, to steer the time that a frame waits to a target. There are two
// steps. Thinning sheds the frames that no other depends on. Truncating sheds the rest of a stream's group of
// pictures. These thresholds on the wait are fractions of MaxAge.
const (
	// thinWait is the wait around which thinning starts.
	thinWait = 0.2
	// targetWait is the wait above which truncating starts.
	targetWait = 0.4
	// urgentWait is the wait above which any load in excess of capacity is truncated.
	urgentWait = 0.7
)

const (
	// correctionTime is the time, in units of MaxAge, over which a wait that is off its target is corrected.
	correctionTime = 1.5
	// minTruncatedLoad is the least fraction of capacity that truncating aims for. Its effect lasts until a key
	// frame, so going deeper would idle the CPU.
	minTruncatedLoad = 0.9

	// A stream's threshold for thinning moves by the whole of thinWait for each fairnessFrames frames by which its
	// service differs from the mean, but by no more than the fraction maxFairnessBias.
	fairnessFrames  = 8
	maxFairnessBias = 0.7
)

// shedState is what shedding knows of one stream.
type shedState struct {
	// chain tells which arriving frames depend on one that was shed.
	chain Chain
	// breakReason is why the chain was last broken. The frames that are lost as a result inherit it.
	breakReason Reason
	// lastKind is the kind of the frame that arrived last.
	lastKind Kind
	// lastRelease is when that frame arrived.
	lastRelease time.Duration
	// lostKey means that a key frame was shed as stale, and that none has been decoded since.
	lostKey bool

	// silent means that the stream has stopped sending, and so needs nothing.
	silent bool
	// withinShare means that the stream asks for no more than its fair share.
	withinShare bool
	// headStart is how much earlier than its deadline the stream's work counts as due.
	headStart time.Duration
	// service is the stream's recent CPU time in nanoseconds, divided by its weight.
	service float64
}

// exempt reports whether the stream is spared both thinning and truncating.
func (st *stream) exempt() bool { return st.withinShare || st.Floor == QualityFull || st.Sampling }

// truncatable reports whether the stream has reference frames besides its key frames, and may lose them.
func (st *stream) truncatable() bool {
	return st.Floor < QualityReference && st.KeyShare+st.DisposableShare < 1-tolerance
}

// shedOnArrival sheds f and reports true, or reports false if f is to be queued.
func (s *Scheduler) shedOnArrival(st *stream, f Frame) bool {
	// In a run of key frames, none is needed by the next.
	repeatedKey := f.Kind == Key && st.lastKind == Key
	expendable := f.Kind == Disposable || repeatedKey
	st.lastKind = f.Kind
	st.lastRelease = s.now
	if s.cfg.MaxAge > 0 {
		s.checkOverload()
		if s.overload.active && !expendable {
			s.truncateGroups()
		}
	}

	decodable := st.chain.Next(f)
	var why Reason
	switch {
	case !decodable:
		why = st.breakReason
	case expendable && s.shouldThin(st):
		why = Overload
	case s.streams.pool.empty():
		why = QueueFull
	default:
		return false
	}
	st.chain.Drop(f)
	if f.Kind != Disposable {
		st.breakReason = why
	}
	s.cfg.OnShed(st.id, f, why)
	return true
}

// predictedWait returns how long the queued frames will take, in units of MaxAge.
func (s *Scheduler) predictedWait() float64 {
	return float64(s.streams.backlog) / s.frameCapacity() / float64(s.cfg.MaxAge)
}

// shouldThin reports whether to shed a frame of st that no other depends on. Streams that have had more
// than the others lose theirs first.
func (s *Scheduler) shouldThin(st *stream) bool {
	if s.cfg.MaxAge == 0 || !s.overload.active || st.exempt() {
		return false
	}
	framesBehind := (s.meanService() - st.service) * st.weight() / float64(max(st.Cost, 1))
	bias := min(max(framesBehind/fairnessFrames, -maxFairnessBias), maxFairnessBias)
	return s.predictedWait() > thinWait*(1+bias)
}

// truncateGroups ends the current group of pictures of the best-served streams,
// until the load that remains fits the CPU.
func (s *Scheduler) truncateGroups() {
	wait := s.predictedWait()
	if wait < targetWait {
		return
	}
	capacity := s.frameCapacity()
	targetLoad := capacity * max(1+(targetWait-wait)/correctionTime, minTruncatedLoad)
	for {
		load, victim := s.loadAfterThinning()
		if victim == nil {
			return
		}
		// Shedding half a stream's load too much is as bad as half too little.
		saving := victim.Load(QualityReference) - victim.Load(QualityKey)
		nearTarget := load-saving/2 <= targetLoad
		urgent := wait >= urgentWait && load > capacity
		if nearTarget && !urgent {
			return
		}
		victim.chain.Break()
		victim.breakReason = Overload
	}
}

// loadAfterThinning returns the load that thinning cannot remove, and the stream to truncate next, if there is one.
func (s *Scheduler) loadAfterThinning() (load float64, victim *stream) {
	for _, st := range s.streams.all {
		switch {
		case st.silent, st.Sampling:
			// The stream adds no load of frames.
		case st.chain.Broken():
			load += st.Load(QualityKey)
		case st.exempt():
			load += st.Load(QualityFull)
		default:
			load += st.Load(QualityReference)
			if st.truncatable() && (victim == nil || st.service > victim.service) {
				victim = st
			}
		}
	}
	return load, victim
}
