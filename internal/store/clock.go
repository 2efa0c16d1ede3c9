package store

import (
	"time"

	"example.org/mpsd/ingest"
)

const (
	// backlogWindow is how long after the clocks are tied a sender may still be sending frames that it had kept.
	backlogWindow = 2 * time.Second
	// toleratedLag is how far a stream's clock may fall behind the wall clock before it is stretched.
	toleratedLag = minorDrift / 2
	// maxSlowness is the most times as long as their PTS says that frames of a slow clock take to come. A longer wait
	// is a stall, after which the frames catch up by themselves.
	maxSlowness = 4
	// maxBFrames is the most frames that a reference can be sent ahead of.
	maxBFrames = 16
)

// streamClock turns a stream's PTS into wall time. Whatever it does to follow the wall clock between two ties, a later
// PTS gives a later time.
type streamClock struct {
	// anchor is the wall time of PTS 0, as seen from the newest frame.
	anchor time.Time
	// tiedAt is the arrival of the frame that last tied the two clocks together.
	tiedAt time.Time
	// hasBacklog is set once the frames after that one have proved to be older than their arrivals.
	hasBacklog bool

	// The newest frame is the one with the highest PTS.
	newestPTS     time.Duration
	newestArrival time.Time
	// step is the PTS from the newest frame before that one, and stretch is the time that was added to it.
	step    time.Duration
	stretch time.Duration
	// ahead is how long before its turn the newest frame was sent, for B-frames to refer to.
	ahead time.Duration
	// lastArrival is that of the last frame of any kind.
	lastArrival time.Time
}

// wallArrival returns a frame's arrival without its monotonic reading, so that a step of the wall clock shows as drift.
func wallArrival(f *ingest.Frame) time.Time { return f.Arrival.Round(0) }

// tie makes a frame's time equal to its arrival.
func (c *streamClock) tie(f *ingest.Frame) {
	arrival := wallArrival(f)
	*c = streamClock{anchor: arrival.Add(-f.PTS), tiedAt: arrival, newestPTS: f.PTS, newestArrival: arrival}
	c.lastArrival = arrival
}

// wallTime returns a frame's time according to its PTS. B-frames come after the newest frame and lie within the step
// that led to it, so they get only their share of its stretch.
func (c *streamClock) wallTime(f *ingest.Frame) time.Time {
	at := c.anchor.Add(f.PTS)
	if c.stretch == 0 || f.PTS >= c.newestPTS {
		return at
	}
	share := min(float64(c.newestPTS-f.PTS)/float64(c.step), 1)
	return at.Add(-time.Duration(share * float64(c.stretch)))
}

// lag returns how long after its time a frame arrived.
func (c *streamClock) lag(f *ingest.Frame) time.Duration { return wallArrival(f).Sub(c.wallTime(f)) }

// reordering returns how much of a frame's lag, or lead, the order of coding may explain. At a low frame rate that is
// seconds. A frame that skips more of the stream's time than has passed since the last may be ahead of its B-frames.
func (c *streamClock) reordering(f *ingest.Frame) time.Duration {
	gap := min(wallArrival(f).Sub(c.lastArrival), time.Hour)
	if f.PTS <= c.newestPTS {
		return max(c.ahead, min(c.newestPTS-f.PTS, maxBFrames*gap))
	}
	return max(min(f.PTS-c.newestPTS-gap, maxBFrames*gap), 0)
}

func (c *streamClock) drift(f *ingest.Frame) time.Duration {
	return max(c.lag(f).Abs()-c.reordering(f), 0)
}

// backdate handles a sender that begins with the frames since its last key frame, all at once. The key frame was then
// older than its arrival, and so is all that was timed from it. If f shows that, backdate moves the clock back and
// returns by how much.
func (c *streamClock) backdate(f *ingest.Frame) time.Duration {
	lead := -c.lag(f)
	soonAfterTie := wallArrival(f).Sub(c.tiedAt) <= backlogWindow
	continuous := f.PTS-c.newestPTS <= maxDrift
	if lead <= 0 || !soonAfterTie || !continuous {
		return 0
	}
	if !c.hasBacklog && c.drift(f) <= minorDrift {
		return 0
	}
	c.hasBacklog = true
	c.anchor = c.anchor.Add(-lead)
	return lead
}

// advance takes note of a frame. If mayStretch is set and the stream's clock runs slow, it lengthens the step to that
// frame, so that the lag is spread over all frames and does not build up into a jump.
func (c *streamClock) advance(f *ingest.Frame, mayStretch bool) {
	isWild := c.drift(f) > wildDrift
	if !isWild {
		c.ahead = c.reordering(f)
	}
	c.lastArrival = wallArrival(f)
	if isWild || f.PTS <= c.newestPTS {
		return
	}
	step := f.PTS - c.newestPTS
	wait := wallArrival(f).Sub(c.newestArrival)
	var stretch time.Duration
	if mayStretch && wait <= maxSlowness*step {
		stretch = max(min(wait-step, c.lag(f)-toleratedLag), 0)
	}
	c.anchor = c.anchor.Add(stretch)
	c.newestPTS = f.PTS
	c.newestArrival = wallArrival(f)
	c.step = step
	c.stretch = stretch
}
