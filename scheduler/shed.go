package scheduler

import "time"

// Under overload the shedder steers the time that a frame waits to a target.
// The first four constants are fractions of MaxAge.
const (
	targetWait = 0.4 // above it, groups of pictures lose their tails
	thinWait   = 0.2 // around it, disposable frames are shed
	urgentWait = 0.7 // above it, any excess load is cut
	batchAge   = 0.7 // of the oldest frame: below it, one stream's frames run back to back

	steering  = 1.5  // a wait off its target is corrected over this many MaxAges
	leastLoad = 0.9  // of capacity: a cut lasts until a key frame, so a deeper one would idle the CPU
	easyLoad  = 0.85 // of capacity: below it, a lane soon catches up after a stall
	grace     = 5    // MaxAges for which a frame that others need may be decoded stale
)

// shedState is the shedder's part of a stream.
type shedState struct {
	chain       Chain
	why         Reason // the chain was broken
	lastKind    Kind
	lostKey     bool // it was stale, and no key frame has been decoded since
	lastRelease time.Duration
	silent      bool    // it sends nothing, so it needs nothing
	protected   bool    // it asks for no more than its fair share
	served      float64 // recent CPU time over weight
}

// shedOnArrival sheds f and reports true, or reports false if f is to be queued.
func (s *Scheduler) shedOnArrival(st *stream, f Frame) bool {
	// In a run of key frames, none is needed by the next.
	spare := f.Kind == Disposable || f.Kind == Key && st.lastKind == Key
	st.lastKind, st.lastRelease = f.Kind, s.now
	if s.cfg.MaxAge > 0 {
		s.reviewShares()
		if s.shedder.overloaded && !spare {
			s.cutTails()
		}
	}

	why := st.why
	switch {
	case !st.chain.Next(f):
	case spare && s.shouldThin(st):
		why = Overload
	case s.streams.pool.free == nil:
		why = QueueFull
	default:
		return false
	}
	st.chain.Drop(f)
	if f.Kind != Disposable {
		st.why = why
	}
	s.cfg.OnShed(st.id, f, why)
	return true
}

// wait predicts how long the queued frames will take, in units of MaxAge.
func (s *Scheduler) wait() float64 {
	return float64(s.streams.backlog) / s.capacity() / float64(s.cfg.MaxAge)
}

// shouldThin decides on a frame that nothing needs. Streams that have had more
// than the others lose theirs first.
func (s *Scheduler) shouldThin(st *stream) bool {
	if !s.shedder.overloaded || st.protected || st.Floor == QualityFull {
		return false
	}
	framesBehind := (s.meanServed() - st.served) * st.weight() / float64(max(st.Cost, 1))
	return s.wait() > thinWait*(1+min(max(framesBehind/8, -0.7), 0.7))
}

// cutTails ends the current group of pictures of the best-served streams,
// until what still flows fits the CPU.
func (s *Scheduler) cutTails() {
	wait := s.wait()
	if wait < targetWait {
		return
	}
	capacity := s.capacity()
	allowed := capacity * max(1+(targetWait-wait)/steering, leastLoad)
	for {
		flow, victim := s.flow()
		if victim == nil {
			return
		}
		// Cutting half a stream's load too much is as bad as half too little.
		saved := victim.Load(QualityReference) - victim.Load(QualityKey)
		if flow-saved/2 <= allowed && (wait < urgentWait || flow <= capacity) {
			return
		}
		victim.chain.Break()
		victim.why = Overload
	}
}

// flow returns the load that thinning cannot remove, and the stream to cut next.
func (s *Scheduler) flow() (load float64, victim *stream) {
	for _, st := range s.streams.all {
		switch {
		case st.silent:
		case st.chain.broken:
			load += st.Load(QualityKey)
		case st.protected || st.Floor == QualityFull:
			load += st.Load(QualityFull)
		default:
			load += st.Load(QualityReference)
			cuttable := st.Floor < QualityReference && st.KeyShare+st.DisposableShare < 1-tolerance
			if cuttable && (victim == nil || st.served > victim.served) {
				victim = st
			}
		}
	}
	return load, victim
}

// shedStale drops the frames that can no longer be decoded within MaxAge.
func (s *Scheduler) shedStale() {
	if s.cfg.MaxAge == 0 || s.running.stream != nil {
		return
	}
	m := &s.streams
	slowdown := 1 / s.capacity()
	for i := len(m.ready) - 1; i >= 0; i-- {
		st := m.ready[i]
		for !st.started && !st.queue.empty() && s.stale(st, slowdown) {
			s.shedFirst(st)
		}
		if st.queue.empty() {
			m.ready = remove(m.ready, st)
		}
	}
}

func (s *Scheduler) stale(st *stream, slowdown float64) bool {
	f := st.queue.first()
	waited := s.now - f.Release
	if waited+time.Duration(float64(f.Cost)*slowdown) <= s.cfg.MaxAge {
		return false
	}
	if waited > grace*s.cfg.MaxAge {
		return true
	}
	// Dropping a frame that others need blanks its stream until the next key
	// frame, which is worse than a moment's lag that will pass by itself.
	easy := s.shedder.demand < easyLoad*s.capacity() && !s.shedder.overloaded
	next := st.queue.head.next
	switch f.Kind {
	case Key: // never two in a row, or a stream that is always last would stay dark
		return !easy && (next != nil && next.Kind == Key || waited > s.cfg.MaxAge*3/2 && !st.lostKey)
	case Disposable:
		return next != nil && !easy
	default:
		return !easy && st.Floor < QualityReference
	}
}

// shedFirst drops a stream's first frame and the queued frames built on it.
func (s *Scheduler) shedFirst(st *stream) {
	var chain Chain
	st.lostKey = st.lostKey || st.queue.first().Kind == Key
	rest := st.queue
	st.queue = queue{}
	for first := true; !rest.empty(); first = false {
		if !first && chain.Next(*rest.first()) {
			st.queue.push(rest.pop())
			continue
		}
		f := s.streams.take(&rest)
		chain.Drop(f)
		s.cfg.OnShed(st.id, f, Stale)
	}
	if chain != (Chain{}) {
		st.chain.broken = st.chain.broken || chain.broken
		st.chain.leadingBroken = st.chain.leadingBroken || chain.leadingBroken
		st.why = Stale
	}
}
