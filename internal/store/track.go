package store

import (
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/scheduler"
)

// Drift is the distance between a frame's time by its stream's clock and its arrival by the wall clock.
const (
	// minorDrift is the most drift that is carried into a new segment, or that a segment survives after a loss.
	minorDrift = maxDrift / 4
	// maxDrift is the drift of a key frame beyond which the stream's clock is taken to have jumped.
	maxDrift = 2 * time.Second
	// wildDrift is the drift beyond which a frame's timestamp is not believed.
	wildDrift = 2 * maxDrift
)

// track is the recording of one stream. It gives each frame a time, which is its PTS tied to the wall clock.
type track struct {
	// segment is nil while the stream waits for a key frame or for the disk.
	segment    *segment
	clock      streamClock
	lastPTS    time.Duration
	lastKeyPTS time.Duration
	// leastDrift is the drift of the frame since the last key frame that had the least. The others may only have been
	// sent ahead of their time, for B-frames to refer to, or have been held up on their way.
	leastDrift time.Duration
	// hasLeadingFrames is set once a frame has been shown before the key frame that it followed.
	hasLeadingFrames bool
	// lastFrameAt is when the writer last had a frame of the stream.
	lastFrameAt time.Time
}

func isKey(f *ingest.Frame) bool { return f.Kind == scheduler.Key }

// isDiscontinuity reports whether the stream's clock or the wall clock has jumped by the time of this key frame.
func (t *track) isDiscontinuity(key *ingest.Frame) bool {
	if key.PTS < t.lastKeyPTS {
		return true
	}
	if key.AfterLoss {
		return t.clock.drift(key) > minorDrift
	}
	return t.clock.drift(key) > maxDrift
}

// beginSegment returns the start of a segment that begins with this key frame. If the clocks have jumped or slowly
// drifted apart, it first ties them together again.
func (t *track) beginSegment(key *ingest.Frame) time.Time {
	if t.isDiscontinuity(key) || min(t.clock.drift(key), t.leastDrift) > minorDrift {
		t.clock.tie(key)
	}
	return t.clock.wallTime(key)
}

// leadBefore returns how long before a key frame its leading frames may be shown. Call it before beginSegment.
func (t *track) leadBefore(key *ingest.Frame) time.Duration {
	if !key.Open && !t.hasLeadingFrames {
		return 0
	}
	return usualLead + t.clock.reordering(key)
}

// frameTime returns the time of the open segment's next frame. One whose PTS is wild, or the same as the last, is timed
// by its arrival.
func (t *track) frameTime(f *ingest.Frame) time.Time {
	repeated := t.segment.Frames > 0 && f.PTS == t.lastPTS
	if repeated || t.clock.drift(f) > wildDrift {
		return wallArrival(f)
	}
	return t.clock.wallTime(f)
}

// write adds a frame to the open segment.
func (t *track) write(f *ingest.Frame) error {
	t.segment.backdate(t.clock.backdate(f))
	// A segment's first frame must keep the time that beginSegment gave it.
	t.clock.advance(f, t.segment.Frames > 0)
	at := t.frameTime(f)
	t.lastPTS = f.PTS
	if isKey(f) {
		t.lastKeyPTS = f.PTS
		t.leastDrift = t.clock.drift(f)
	}
	t.hasLeadingFrames = t.hasLeadingFrames || f.PTS < t.lastKeyPTS && t.lastKeyPTS-f.PTS <= t.clock.ahead
	t.leastDrift = min(t.leastDrift, t.clock.drift(f))
	return t.segment.write(f, at)
}
