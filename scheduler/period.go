package scheduler

import (
	"cmp"
	"slices"
	"time"
)

const (
	// periodWindow is the number of recent frames from which the period is estimated.
	periodWindow = 64
	// periodBatch is the number of frames between estimates, each of which sorts the window. A new stream is
	// estimated at every frame of its first batch.
	periodBatch = 16
	// minArrivalSpan is the time that the window must cover before its arrivals count as a rate, and not as a burst.
	minArrivalSpan = time.Second / 2

	defaultPeriod     = 40 * time.Millisecond
	minMeasuredPeriod = time.Millisecond
	maxMeasuredPeriod = 10 * time.Second
)

// periodMeter finds the period from recent frames. Neighbours tell nothing:
// B-frames come out of order, frames get lost, and a camera may stamp one
// hours off. So it sorts the presentation times and averages the usual gaps.
type periodMeter struct {
	// presentation and arrival are circular buffers, which hold frame i at index i%periodWindow.
	presentation, arrival [periodWindow]time.Duration
	// frames counts all the frames that have been added.
	frames int
	// period is the latest estimate, or 0 if there is none yet.
	period time.Duration
}

func (p *periodMeter) value() time.Duration { return cmp.Or(p.period, defaultPeriod) }

func (p *periodMeter) add(presentation, arrival time.Duration) {
	i := p.frames % periodWindow
	p.presentation[i] = presentation
	p.arrival[i] = arrival
	p.frames++
	if p.frames > periodBatch && p.frames%periodBatch != 0 {
		return
	}
	if period := p.estimate(); period > 0 {
		p.period = min(max(period, minMeasuredPeriod), maxMeasuredPeriod)
	}
}

// estimate returns the period that the frames in the window show, or 0 if they show none.
func (p *periodMeter) estimate() time.Duration {
	n := min(p.frames, periodWindow)
	stampGap := usualGap(p.presentation, n)

	newest := p.arrival[(p.frames-1)%periodWindow]
	oldest := p.arrival[(p.frames-n)%periodWindow]
	span := newest - oldest
	if n < periodBatch || span <= minArrivalSpan {
		return stampGap
	}

	// Arrivals overrule timestamps that stand still, or that the sender outruns.
	arrivalGap := span / time.Duration(n-1)
	standingStill := stampGap == 0
	outrun := n == periodWindow && arrivalGap < stampGap*3/4
	if standingStill || outrun {
		return arrivalGap
	}
	return stampGap
}

// usualGap sorts the first n times, and returns the mean of the gaps that are near the median one, or 0 if all the
// times are equal. It takes the array by value, so that it can reuse the copy without allocating.
func usualGap(times [periodWindow]time.Duration, n int) time.Duration {
	slices.Sort(times[:n])
	gaps := times[:0] // Each gap overwrites a time that has been read already.
	previous := times[0]
	for _, t := range times[1:n] {
		if t > previous {
			gaps = append(gaps, t-previous)
		}
		previous = t
	}
	if len(gaps) == 0 {
		return 0
	}

	slices.Sort(gaps)
	median := gaps[(len(gaps)-1)/2]
	var sum, count time.Duration
	for _, gap := range gaps {
		if gap >= median/2 && gap <= median+median/2 {
			sum += gap
			count++
		}
	}
	return sum / count
}
