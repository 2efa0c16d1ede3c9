package rt

import (
	"cmp"
	"time"
)

const (
	firstRestartDelay   = 100 * time.Millisecond
	longestRestartDelay = time.Minute
	// backoffResetAfter is how long a process must have lived for its death to count as the first in a row.
	backoffResetAfter = time.Minute
)

// RestartBackoff decides how long to wait before a process is started again. The wait doubles for as long as
// each process crashes within backoffResetAfter. The zero value is ready.
type RestartBackoff struct {
	// Longest is the limit of the wait. Zero means a minute.
	Longest time.Duration
	// delay is the last wait, or 0 before the first.
	delay time.Duration
}

// Next returns the wait after the death of a process that lived for the given time.
func (b *RestartBackoff) Next(lifetime time.Duration) time.Duration {
	if b.delay == 0 || lifetime > backoffResetAfter {
		b.delay = firstRestartDelay
	} else {
		b.delay = min(2*b.delay, cmp.Or(b.Longest, longestRestartDelay))
	}
	return b.delay
}
