package scheduler

import "time"

// maxDeadlines bounds the work of one slack computation. Past it, a lower
// bound stands in for the exact slack.
const maxDeadlines = 512

// slack is what the guard knows of how long hard work can wait.
type slack struct {
	// margin is how long before their deadlines hard jobs aim to finish.
	margin time.Duration
	// safeUntil is a time before which no hard work needs doing. It saves computing the slack for each decision.
	safeUntil time.Duration
	// scratch is room for the heap of computeSlack.
	scratch deadlineHeap
}

func newSlack(tasks int) slack {
	return slack{scratch: make(deadlineHeap, 0, tasks)}
}

// spare returns how long hard work is known to be able to wait from now, with the margin kept.
func (k *slack) spare(now time.Duration) time.Duration { return k.safeUntil - k.margin - now }

// minSlice returns the length up to which a slice is not worth a switch, on a host that needs this margin.
func (k *slack) minSlice() time.Duration { return k.margin / 32 }

// SetMargin makes hard jobs aim to finish this long before their deadlines, to
// allow for the host's wake-up latency. [MPSPaper] ignores it.
func (s *Scheduler) SetMargin(margin time.Duration) { s.slack.margin = max(margin, 0) }

// guard is the hard guarantee. It lets a policy's choice run only while EDF
// could still meet every hard deadline afterwards, and otherwise runs EDF.
func (s *Scheduler) guard(c choice) choice {
	edf := s.chooseEDF()
	if edf.hard == nil || edf.hard == c.hard {
		return c
	}
	if s.hard.anyPromptPending() {
		return edf
	}
	if s.hard.anyJoining {
		return edf // A new task waits for an instant with no hard job pending, and EDF gets there soonest.
	}

	k := &s.slack
	if k.spare(s.now) <= k.minSlice() {
		k.safeUntil = s.now + s.computeSlack(0)
	}
	spare := k.spare(s.now)
	if spare <= k.minSlice() {
		return edf
	}
	c.limit = min(c.limit, spare)
	return c
}

// computeSlack returns how long all hard work can be put off: the least, over every deadline d from the time first on,
// of the time until d less the work due by d. It returns 0 as soon as the slack is known to be within the margin. There
// must be at least one hard task.
func (s *Scheduler) computeSlack(first time.Duration) time.Duration {
	// The work due by now+x is at most load·x + excess, so the slack at that
	// deadline and all later ones is at least (1-load)·x - excess.
	var excess float64
	jobs := s.slack.scratch[:0]
	for _, t := range s.hard.all {
		job := t.firstUnfinishedJob(s.now)
		excess += max(float64(job.cost)-t.Load()*float64(job.deadline-s.now), 0)
		jobs = append(jobs, job)
	}
	jobs.heapify()

	least := Never
	var work time.Duration
	for visited := 0; least > s.slack.margin; visited++ {
		job := &jobs[0]
		untilDeadline := max(job.deadline, first) - s.now
		// One nanosecond is taken off, so that rounding cannot make the bound too high.
		lowerBound := time.Duration((1-s.hard.load)*float64(untilDeadline)-excess) - 1
		if lowerBound >= least || visited == maxDeadlines {
			return min(least, lowerBound)
		}
		work += job.cost
		least = min(least, untilDeadline-work)

		// The task's next job takes the place of the one just counted.
		job.deadline += job.task.Period
		job.cost = job.task.Cost
		jobs.siftDown(0)
	}
	return 0
}

// futureJob is a task's next job that computeSlack has not yet counted.
type futureJob struct {
	task     *hardTask
	deadline time.Duration
	cost     time.Duration
}

// firstUnfinishedJob returns the task's reserved job, or else its next one. A sporadic task is taken to be released
// as early as it may be.
func (t *hardTask) firstUnfinishedJob(now time.Duration) futureJob {
	if t.reserved {
		return futureJob{task: t, deadline: t.deadline, cost: t.remaining}
	}
	return futureJob{task: t, deadline: max(t.nextRelease, now) + t.Due(), cost: t.Cost}
}

// deadlineHeap is a binary heap with the earliest deadline first. It does without container/heap, which would
// allocate.
type deadlineHeap []futureJob

// heapify puts the jobs in heap order.
func (h deadlineHeap) heapify() {
	for i := len(h)/2 - 1; i >= 0; i-- {
		h.siftDown(i)
	}
}

// siftDown restores heap order after the deadline at index i has become later.
func (h deadlineHeap) siftDown(i int) {
	for {
		child := 2*i + 1
		if child+1 < len(h) && h[child+1].deadline < h[child].deadline {
			child++
		}
		if child >= len(h) || h[i].deadline <= h[child].deadline {
			return
		}
		h[i], h[child] = h[child], h[i]
		i = child
	}
}
