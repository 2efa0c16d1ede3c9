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
	segment *segment
	// anchor is the wall time of PTS 0. It moves only between segments.
	anchor     time.Time
	lastPTS    time.Duration
	lastKeyPTS time.Duration
	// leastDrift is the drift of the frame since the last key frame that had the least. The others may only have been
	// sent ahead of their time, for B-frames to refer to, or have been held up on their way.
	leastDrift time.Duration
	// lastFrameAt is when the writer last had a frame of the stream.
	lastFrameAt time.Time
}

func isKey(f *ingest.Frame) bool { return f.Kind == scheduler.Key }

// wallArrival returns a frame's arrival without its monotonic reading, so that a step of the wall clock shows as drift.
func wallArrival(f *ingest.Frame) time.Time { return f.Arrival.Round(0) }

// wallTime returns a frame's time according to its PTS.
func (t *track) wallTime(f *ingest.Frame) time.Time { return t.anchor.Add(f.PTS) }

func (t *track) drift(f *ingest.Frame) time.Duration { return t.wallTime(f).Sub(wallArrival(f)).Abs() }

// isDiscontinuity reports whether the stream's clock or the wall clock has jumped by the time of this key frame.
func (t *track) isDiscontinuity(key *ingest.Frame) bool {
	if key.PTS < t.lastKeyPTS {
		return true
	}
	if key.AfterLoss {
		return t.drift(key) > minorDrift
	}
	return t.drift(key) > maxDrift
}

// beginSegment returns the start of a segment that begins with this key frame. If the clocks have jumped or slowly
// drifted apart, it first ties them together again.
func (t *track) beginSegment(key *ingest.Frame) time.Time {
	if t.isDiscontinuity(key) || min(t.drift(key), t.leastDrift) > minorDrift {
		t.anchor = wallArrival(key).Add(-key.PTS)
	}
	return t.wallTime(key)
}

// frameTime returns the time of the open segment's next frame. One whose PTS is wild, or the same as the last, is timed
// by its arrival.
func (t *track) frameTime(f *ingest.Frame) time.Time {
	repeated := t.segment.Frames > 0 && f.PTS == t.lastPTS
	if repeated || t.drift(f) > wildDrift {
		return wallArrival(f)
	}
	return t.wallTime(f)
}

// write adds a frame to the open segment.
func (t *track) write(f *ingest.Frame) error {
	at := t.frameTime(f)
	t.lastPTS = f.PTS
	if isKey(f) {
		t.lastKeyPTS = f.PTS
		t.leastDrift = t.drift(f)
	}
	t.leastDrift = min(t.leastDrift, t.drift(f))
	return t.segment.write(f, at)
}
