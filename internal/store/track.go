package store

import (
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/scheduler"
)

// maxDrift is how far a stream's clock may part from the wall clock before it
// is taken to have broken.
const maxDrift = 2 * time.Second

// track is one stream's recording. A frame's time is its PTS, tied to the wall
// clock by an anchor.
type track struct {
	segment *segment
	anchor  time.Time // the wall time of PTS 0
	lastKey time.Duration
	lastPTS time.Duration
	heard   time.Time
}

func isKey(f *ingest.Frame) bool { return f.Kind == scheduler.Key }

// wallArrival leaves out the monotonic clock, so that a step of the other shows.
func wallArrival(f *ingest.Frame) time.Time { return f.Arrival.Round(0) }

func (t *track) drift(f *ingest.Frame) time.Duration {
	return t.anchor.Add(f.PTS).Sub(wallArrival(f)).Abs()
}

// breaksAt reports whether the stream's clock has broken by this key frame.
func (t *track) breaksAt(key *ingest.Frame) bool {
	drift := t.drift(key)
	return drift > maxDrift || key.PTS < t.lastKey || key.AfterLoss && drift > maxDrift/4
}

// beginAt returns the start of a new segment. That is also the moment to take
// up a slow drift.
func (t *track) beginAt(key *ingest.Frame) time.Time {
	if t.breaksAt(key) || t.drift(key) > maxDrift/4 {
		t.anchor = wallArrival(key).Add(-key.PTS)
	}
	return t.anchor.Add(key.PTS)
}

// write adds a frame to the open segment. One with a useless timestamp is timed
// by its arrival.
func (t *track) write(f *ingest.Frame) error {
	at := t.anchor.Add(f.PTS)
	if t.drift(f) > 2*maxDrift || f.PTS == t.lastPTS && t.segment.Frames > 0 {
		at = wallArrival(f)
	}
	t.lastPTS = f.PTS
	if isKey(f) {
		t.lastKey = f.PTS
	}
	return t.segment.write(f, at)
}
