package scheduler

import (
	"cmp"
	"slices"
	"time"
)

const (
	periodWindow  = 64
	defaultPeriod = 40 * time.Millisecond
)

// periodMeter finds the period from recent frames. Neighbours tell nothing:
// B-frames come out of order, frames get lost, and a camera may stamp one
// hours off. So it sorts the presentation times and averages the usual gaps.
type periodMeter struct {
	presentation, arrival [periodWindow]time.Duration
	n                     int
	period                time.Duration
}

func (p *periodMeter) value() time.Duration { return cmp.Or(p.period, defaultPeriod) }

func (p *periodMeter) add(presentation, arrival time.Duration) {
	p.presentation[p.n%periodWindow], p.arrival[p.n%periodWindow] = presentation, arrival
	p.n++
	if p.n > 16 && p.n%16 != 0 {
		return
	}
	n := min(p.n, periodWindow)
	period := usualGap(p.presentation, n)
	// Arrivals overrule timestamps that stand still, or that the sender outruns.
	if span := arrival - p.arrival[(p.n-n)%periodWindow]; n >= 16 && span > time.Second/2 {
		if gap := span / time.Duration(n-1); period == 0 || n == periodWindow && gap < period*3/4 {
			period = gap
		}
	}
	if period > 0 {
		p.period = min(max(period, time.Millisecond), 10*time.Second)
	}
}

// usualGap returns the mean of the gaps near the median one, or 0.
func usualGap(times [periodWindow]time.Duration, n int) time.Duration {
	slices.Sort(times[:n])
	gaps := times[:0]
	for i, last := 1, times[0]; i < n; i++ {
		t := times[i]
		if t > last {
			gaps = append(gaps, t-last)
		}
		last = t
	}
	if len(gaps) == 0 {
		return 0
	}
	slices.Sort(gaps)
	median := gaps[(len(gaps)-1)/2]
	var sum, count time.Duration
	for _, g := range gaps {
		if g >= median/2 && g <= median+median/2 {
			sum, count = sum+g, count+1
		}
	}
	return sum / count
}
