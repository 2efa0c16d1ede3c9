package scheduler

import "time"

// maxDeadlines bounds the work of one slack computation. Past it, a lower
// bound stands in for the exact slack.
const maxDeadlines = 512

type slack struct {
	margin    time.Duration
	safeUntil time.Duration // doing no hard work before this time misses nothing
	heap      []demand      // by due
}

// demand is a task's next job that the computation has not yet counted.
type demand struct {
	due, cost time.Duration
	task      *hardTask
}

// SetMargin makes hard jobs aim to finish this long before their deadlines, to
// allow for the host's wake-up latency. [MPSPaper] ignores it.
func (s *Scheduler) SetMargin(margin time.Duration) { s.slack.margin = max(margin, 0) }

// guard is the hard guarantee. It lets a policy's choice run only while EDF
// could still meet every hard deadline afterwards, and otherwise runs EDF.
func (s *Scheduler) guard(j job) job {
	edf := s.earliestHard()
	if edf.hard == nil || edf.hard == j.hard {
		return j
	}
	if s.hard.joining {
		return edf // hurry to the idle instant that the new task waits for
	}
	k := &s.slack
	sliver := k.margin / 32 // not worth a switch on a host that needs this margin
	if k.safeUntil-k.margin-s.now <= sliver {
		k.safeUntil = s.now + s.computeSlack()
	}
	spare := k.safeUntil - k.margin - s.now
	if spare <= sliver {
		return edf
	}
	j.limit = min(j.limit, spare)
	return j
}

// computeSlack returns how long all hard work can be put off: the least, over
// every deadline d, of the time until d less the work due by d. It returns
// 0 as soon as the slack is known to be within the margin.
func (s *Scheduler) computeSlack() time.Duration {
	k := &s.slack
	k.heap = k.heap[:0]
	// The work due by now+x is at most load·x + excess, so the slack at that
	// deadline and all later ones is at least (1-load)·x - excess.
	var excess float64
	for _, t := range s.hard.all {
		d := demand{max(t.next, s.now) + t.Due(), t.Cost, t}
		if t.pending {
			d.due, d.cost = t.due, t.left
		}
		excess += max(float64(d.cost)-t.Load()*float64(d.due-s.now), 0)
		k.heap = append(k.heap, d)
	}
	for i := len(k.heap)/2 - 1; i >= 0; i-- {
		k.sink(i)
	}

	least := Never
	var work time.Duration
	for n := 0; least > k.margin; n++ {
		d := &k.heap[0]
		bound := time.Duration((1-s.hard.load)*float64(d.due-s.now)-excess) - 1
		if bound >= least || n == maxDeadlines {
			return min(least, bound)
		}
		work += d.cost
		least = min(least, d.due-s.now-work)
		d.due, d.cost = d.due+d.task.Period, d.task.Cost
		k.sink(0)
	}
	return 0
}

// sink restores the heap below i. container/heap would allocate.
func (k *slack) sink(i int) {
	h := k.heap
	for {
		c := 2*i + 1
		if c+1 < len(h) && h[c+1].due < h[c].due {
			c++
		}
		if c >= len(h) || h[i].due <= h[c].due {
			return
		}
		h[i], h[c] = h[c], h[i]
		i = c
	}
}
