package control

import "time"

const (
	firstRestartDelay   = 100 * time.Millisecond
	longestRestartDelay = time.Minute
	// backoffResetAfter is how long a media process must have lived for its death to count as the first in a row.
	backoffResetAfter = time.Minute
)

// restartBackoff decides how long to wait before the media process is started again. The wait doubles for as long as
// each process crashes within backoffResetAfter. The zero value is ready.
type restartBackoff struct {
	// delay is the last wait, or 0 before the first.
	delay time.Duration
}

// next returns the wait after the death of a process that lived for the given time.
func (b *restartBackoff) next(lifetime time.Duration) time.Duration {
	if b.delay == 0 || lifetime > backoffResetAfter {
		b.delay = firstRestartDelay
	} else {
		b.delay = min(2*b.delay, longestRestartDelay)
	}
	return b.delay
}

// hungSeconds is how long the media process's heartbeat may stand still.
const hungSeconds = 10

// hangCheck decides when the media process has hung. It counts ticks and not time, so that a pause of both processes
// is no hang. The zero value is ready.
type hangCheck struct {
	lastHeartbeat uint64
	// stillTicks counts the ticks since the heartbeat last changed.
	stillTicks int
}

// tick takes the heartbeat, once a second, and reports whether the process has hung. A heartbeat of 0 means that the
// process is starting or ending, which may take any time.
func (h *hangCheck) tick(heartbeat uint64) (hung bool) {
	if heartbeat != h.lastHeartbeat || heartbeat == 0 {
		*h = hangCheck{lastHeartbeat: heartbeat}
		return false
	}
	h.stillTicks++
	return h.stillTicks >= hungSeconds
}
