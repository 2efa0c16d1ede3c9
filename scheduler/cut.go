package scheduler

import "time"

// A stream whose group of pictures is cut shows no new picture until its next key frame. So cuts are planned: each
// stream's share says what part of every group it must lose, and the group that is nearest to that point is cut next.
// The wait of the frames corrects the plan. These thresholds on it are fractions of the age limit.
const (
	// targetWait is the wait at which groups are cut just as planned.
	targetWait = 0.3
	// urgentWait is the wait above which any load in excess of capacity is cut, however long the tails.
	urgentWait = 0.85
)

const (
	// tailPerWait is how much longer than planned a tail may be, for each unit of wait over the target.
	tailPerWait = 2.5
	// idleAllowance is how many times the backlog a cut may leave the CPU short of work. It is over 1 because other
	// streams come back at their key frames meanwhile.
	idleAllowance = 1.3
	// serviceBias is how much earlier a stream is cut, for each unit of video that it has had more than the others. It
	// evens out the streams whose groups all begin together.
	serviceBias = 0.1
)

// cuttableLoad is the load of the reference frames besides the key frames.
func (st *stream) cuttableLoad() float64 { return st.Load(QualityReference) - st.Load(QualityKey) }

// cuttable reports whether the stream has such frames still to come in this group, and may lose them.
func (st *stream) cuttable() bool {
	return st.Floor < QualityReference && st.KeyShare+st.DisposableShare < 1-tolerance && st.Cost > 0 && st.tail() > 0
}

// earliness returns how much longer than planned the tail would be, if the stream's group were cut now.
func (st *stream) earliness() time.Duration {
	return st.tail() - time.Duration(st.plannedCut*float64(st.groupTime()))
}

// planCuts sets what each stream must lose for the given ones to fit the capacity.
func (s *Scheduler) planCuts(sending []Stream, capacity float64) {
	var level float64
	if s.overload.active {
		level = waterLevel(sending, capacity)
	}
	for _, st := range s.streams.all {
		st.plannedCut = 0
		if excess := st.Load(QualityReference) - st.fairShare(level); s.overload.active && excess > tolerance {
			st.plannedCut = min(excess/st.cuttableLoad(), 1)
		}
	}
}

// cutGroups ends the groups of pictures whose time has come.
func (s *Scheduler) cutGroups() {
	wait := s.predictedWait()
	capacity := s.frameCapacity()
	allowedEarliness := time.Duration(tailPerWait * (wait - targetWait) * float64(s.ageLimit()))
	for {
		load, next := s.loadAfterThinning()
		if next == nil {
			return
		}
		// When many groups begin together, cutting them all as planned would leave the CPU idle until they end.
		shortfall := (capacity - load + next.cuttableLoad()) * float64(next.tail())
		keepsBusy := shortfall <= idleAllowance*float64(s.streams.backlog)
		due := next.earliness() <= allowedEarliness && keepsBusy
		urgent := wait >= urgentWait && load > capacity
		if !due && !urgent {
			return
		}
		next.chain.Break()
		next.breakReason = Overload
	}
}

// loadAfterThinning returns the load that thinning cannot remove, and the stream to cut next, if there is one.
func (s *Scheduler) loadAfterThinning() (load float64, next *stream) {
	meanService := s.meanService()
	var nextRank float64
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
			if !st.cuttable() {
				continue
			}
			videoAhead := (st.service - meanService) * st.weight() / st.Load(QualityFull)
			if rank := float64(st.earliness()) - serviceBias*videoAhead; next == nil || rank < nextRank {
				next = st
				nextRank = rank
			}
		}
	}
	return load, next
}

// resumeLead returns the head start for a key frame that is arriving. After a cut, it renews an older picture than any
// other frame does. It gets less than a stream that is spared, which must not wait for many key frames at once.
func (s *Scheduler) resumeLead(st *stream) time.Duration {
	if s.cfg.Policy != MPS || !st.chain.Broken() {
		return 0
	}
	return s.cfg.MaxAge / 2
}
