package rendition

import (
	"math"
	"time"

	"example.org/mpsd/scheduler"
)

const (
	// costExponent turns the product of the ratios of two renditions' pixels and bytes into that of their costs. A
	// frame of 1080p has nine times the pixels of one of 360p and some eight times the bytes, and costs six times as
	// much.
	costExponent = 0.42
	// guessMargin is added to a main stream's cost that has never been measured, so that it is not tried in vain.
	guessMargin = 1.2
	// measuredAfter is the time after a switch by which the cold start has left the measured cost.
	measuredAfter = 1500 * time.Millisecond
)

// costs estimates what the rendition that does not run would cost, as a multiple of the one that does. It so follows
// the scene and the speed of the host.
type costs struct {
	// ratio is the cost of a main frame over that of a substream's frame, or 0 until both have been measured.
	ratio float64
	// running is the last estimate of the rendition that runs, whose Period is 0 until there is one.
	running scheduler.Stream
	// measured is set if that is a measurement.
	measured bool
	// before is the last estimate of the rendition that ran before, and beforeMeasured is like measured.
	before         scheduler.Stream
	beforeMeasured bool
	switchedAt     time.Duration
}

// measure takes a measurement of the rendition that runs.
func (c *costs) measure(now time.Duration, kind Kind, measured scheduler.Stream) {
	if c.running.Period != 0 && now < c.switchedAt+measuredAfter || measured.Cost == 0 {
		return
	}
	c.running = measured
	c.measured = true
	if !c.beforeMeasured {
		return
	}
	c.ratio = float64(c.before.Cost) / float64(measured.Cost)
	if kind == Main {
		c.ratio = 1 / c.ratio
	}
	c.beforeMeasured = false
}

// switchTo makes the other rendition's estimate that of the one that runs.
func (c *costs) switchTo(now time.Duration, estimate scheduler.Stream) {
	c.before = c.running
	c.beforeMeasured = c.measured
	c.running = estimate
	c.measured = false
	c.switchedAt = now
}

// other returns the estimate for the rendition of a kind, which does not run. It is zero if nothing is known.
func (c *costs) other(kind Kind, sources *[2]source) scheduler.Stream {
	main := &sources[Main]
	sub := &sources[Sub]
	if !c.measured {
		return c.before
	}
	if main.pixels == 0 || sub.pixels == 0 {
		return scheduler.Stream{}
	}
	ratio := c.ratio
	if ratio == 0 {
		pixelRatio := float64(main.pixels) / float64(sub.pixels)
		sizeRatio := max(main.meanSize, 1) / max(sub.meanSize, 1)
		ratio = math.Pow(pixelRatio*sizeRatio, costExponent)
		if kind == Main {
			ratio *= guessMargin
		}
	}
	if kind == Sub {
		ratio = 1 / ratio
	}
	estimate := c.running
	estimate.Cost = max(time.Duration(ratio*float64(estimate.Cost)), 1)
	estimate.Period = sources[kind].meter.Period()
	return estimate
}
