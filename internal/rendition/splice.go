package rendition

import (
	"time"

	"example.org/mpsd/ingest"
)

// maxSkew is the most by which one rendition is taken to lag behind the other.
const maxSkew = 2 * time.Second

// moment is when a picture was taken, by both of the clocks that a camera may share between its renditions.
type moment struct {
	senderTime time.Time
	timestamp  uint32
}

// since returns how long after another moment this one is. The result means nothing if it is over maxSkew, since
// timestamps with unrelated origins are all but sure to be further apart than that.
func (m moment) since(other moment) time.Duration {
	const ticksPerSecond = 90000
	if !m.senderTime.IsZero() && !other.senderTime.IsZero() {
		return m.senderTime.Sub(other.senderTime)
	}
	return time.Duration(int32(m.timestamp-other.timestamp)) * time.Second / ticksPerSecond
}

// splice keeps time from stepping back at a switch to a rendition that lags behind the one before.
type splice struct {
	hasPassed bool
	// latest is that of the latest picture which has passed.
	latest moment
	// Until hideUntil, a frame is hidden unless it is later than shown.
	shown     moment
	hideUntil time.Duration
}

func (s *splice) cut(now time.Duration) {
	if s.hasPassed {
		s.shown = s.latest
		s.hideUntil = now + maxSkew
	}
}

// pass hides a frame whose moment has been shown. It is still decoded, since the next ones depend on it.
func (s *splice) pass(now time.Duration, f *ingest.Frame) {
	m := moment{senderTime: f.SenderTime, timestamp: uint32(f.Timestamp)}
	isNoLater := func(than moment) bool { return -maxSkew < m.since(than) && m.since(than) <= 0 }
	if now < s.hideUntil && isNoLater(s.shown) {
		f.Hidden = true
	}
	if !s.hasPassed || !isNoLater(s.latest) {
		s.latest = m
	}
	s.hasPassed = true
}
