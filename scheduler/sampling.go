package scheduler

import "time"

// A sampling task, such as a vision program, only ever wants its newest job. It has no backlog to shed, so it is held
// to its share in another way: as in a total bandwidth server, each job is due when it would end on a CPU that ran at
// that share of full speed. A task that asks for more than its share thus gets later deadlines, and skips more jobs.
//
// By those deadlines alone, a long job would do all its work at the last moment, and hold up the frames meanwhile. So
// the sampling tasks also have one clock together, which runs while any of them does. No job is due before that clock.
const (
	// A short job runs to its end, as a frame does. It may take up to half as long again as predicted for that. Any
	// other job keeps the CPU only for minProtected, because frames would grow stale behind it.
	longestShortJob = 25 * time.Millisecond
	minProtected    = time.Millisecond
	// recheckEvery is how often the deadline of a job that has lost its protection is compared with the others.
	recheckEvery = 2 * time.Millisecond

	// maxCredit bounds how much of its share a task can save up. A stream that is being shed gives its pictures in a
	// burst after each key frame, and a task should be able to take them all if their mean rate is within its share.
	maxCredit = time.Second
	// maxDebt bounds how long a task must wait for a job that cost far more than its mean.
	maxDebt = time.Second
	// maxDrift bounds how far the common clock may be from the real one.
	maxDrift = 200 * time.Millisecond
	// maxSamplingFloor lets a task whose jobs take seconds be admitted, and leaves the rest of its share to its weight.
	maxSamplingFloor = 0.25
	// minShare keeps the deadlines finite.
	minShare = 0.001
)

// virtualCPU is a fraction of the CPU, seen as a slower CPU of its own.
type virtualCPU struct {
	share float64
	// clock is when that CPU would be done with the work that has been charged to it.
	clock time.Duration
}

// timeFor returns how long some work takes on the virtual CPU.
func (v *virtualCPU) timeFor(work time.Duration) time.Duration {
	return time.Duration(float64(min(work, maxPeriod)) / max(v.share, minShare))
}

// sampler is the state of a sampling task.
type sampler struct {
	virtualCPU
	// due is the deadline with which the first job competes with frames. It is Never while another sampling job is
	// first in line.
	due time.Duration
	// jobs has room for the job that has started and the one that waits, so that neither can find the pool empty.
	jobs [2]node
}

// samplingDeadline recedes once the job has taken twice what was predicted, so one that never ends keeps to its share.
func (st *stream) samplingDeadline() time.Duration {
	job := st.queue.first()
	excess := max(st.granted-2*job.Cost, 0) // The time granted includes any in which the job has slept.
	work := max(job.Cost+excess, minBudget)
	return max(st.clock+st.timeFor(work), job.Release)
}

// rankSamplers lets the sampling job with the earliest deadline compete with the frames.
func (s *Scheduler) rankSamplers() {
	var first *stream
	earliest := Never
	for _, st := range s.streams.ready {
		if !st.Sampling {
			continue
		}
		st.due = Never
		if deadline := st.samplingDeadline(); deadline < earliest && s.throttledFor(st) <= 0 {
			first = st
			earliest = deadline
		}
	}
	if first == nil {
		return
	}
	// The common clock saves nothing up. It is behind only by as much as the job has been kept waiting.
	common := &s.streams.samplers
	common.clock = min(max(common.clock, first.queue.first().Release, s.now-maxDrift), s.now+maxDrift)
	first.due = max(earliest, common.clock+common.timeFor(recheckEvery))
	if first.queue.first().Cost <= longestShortJob {
		first.due -= first.headStart
	}
}

// protectionLeft returns how much longer the first job of a sampling task may keep the CPU from other media jobs.
func (st *stream) protectionLeft() time.Duration {
	protected := minProtected
	if predicted := st.queue.first().Cost; predicted <= longestShortJob {
		protected = max(protected, predicted*3/2)
	}
	return protected - st.granted
}

// holder returns the stream that keeps the CPU whatever other frames wait, or nil.
func (s *Scheduler) holder() *stream {
	if st := s.running.stream; st != nil && !st.Sampling {
		return st
	}
	// Unlike a frame, a sampling job that a hard job has interrupted is seldom the first to be due.
	if st := s.streams.lastSampling; st != nil && st.started && st.protectionLeft() > 0 {
		return st
	}
	return nil
}

// releaseSample queues a job of a sampling task, in place of one that is still waiting.
func (s *Scheduler) releaseSample(st *stream, f Frame) {
	st.lastRelease = s.now
	s.checkOverload()
	room := &st.jobs[0]
	switch first := st.queue.head; {
	case first == nil:
		s.streams.ready = append(s.streams.ready, st)
		st.clock = max(st.clock, f.Release-maxCredit)
	case !st.started || first.next != nil:
		s.cfg.OnShed(st.id, st.queue.tail.Frame, Overload)
		st.queue.tail.Frame = f
		return
	case first == room:
		room = &st.jobs[1]
	}
	room.Frame = f
	st.queue.push(room)
}

// runSample notes that a sampling job has been chosen, and returns how long that choice may hold. It also reports
// whether a new frame could take the CPU from the job.
func (s *Scheduler) runSample(st *stream) (limit time.Duration, preemptible bool) {
	set := &s.streams
	set.lastSampling = st
	if lead := st.clock - s.now; !st.started && lead > 0 {
		// The job starts early, in spare time. All clocks go back together, so that nobody pays for that later.
		for _, other := range set.all {
			if other.Sampling {
				other.clock -= lead
			}
		}
	}
	switch left := st.protectionLeft(); {
	case left > 0:
		return left, false
	case len(set.ready) > 1:
		return recheckEvery, true
	}
	return Never, true
}

// finishSample ends the first job of a sampling task, and charges its cost to the task's clock.
func (s *Scheduler) finishSample(st *stream, cost time.Duration) {
	st.queue.pop()
	st.lastRelease = s.now
	st.clock = min(st.clock+st.timeFor(cost), s.now+st.timeFor(st.Cost)+maxDebt)
	if !st.queue.empty() {
		st.clock = max(st.clock, st.queue.first().Release-maxCredit)
	}
}

// shareAmongSamplers gives each sampling task its load, or under overload the level for each unit of its weight.
func (s *Scheduler) shareAmongSamplers(capacity, level float64) {
	o := &s.overload
	o.samplingLoad = 0
	for _, st := range s.streams.all {
		if !st.Sampling {
			continue
		}
		st.share = st.Load(QualityFull)
		if o.active {
			st.share = max(level*st.weight(), st.Load(st.Floor))
		}
		if !st.silent {
			o.samplingLoad += min(st.share, st.Load(QualityFull))
		}
	}
	// The common clock gets half of what nobody needs, which lets the tasks through when their jobs come in a burst.
	spare := max(capacity-o.demand, (1-recoveryLoad)*capacity)
	s.streams.samplers.share = o.samplingLoad + spare/2
}
