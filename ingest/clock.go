package ingest

import "time"

// videoClockRate is the number of ticks in a second of MPEG timestamps, and of RTP video unless an SDP says otherwise.
const videoClockRate = 90000

// ticksToDuration converts the ticks of a clock that runs at rate Hz. It converts the whole seconds separately, so
// that a long stream does not overflow.
func ticksToDuration(ticks, rate int64) time.Duration {
	seconds := time.Duration(ticks/rate) * time.Second
	fraction := time.Duration(ticks%rate) * time.Second / time.Duration(rate)
	return seconds + fraction
}

// durationToTicks returns the nearest whole number of ticks at videoClockRate.
func durationToTicks(d time.Duration) int64 {
	// A tick is not a whole number of nanoseconds, but nine ticks are.
	const nineTicks = 9 * time.Second / videoClockRate
	whole := d / nineTicks * 9
	rest := (d % nineTicks * 9).Round(nineTicks) / nineTicks
	return int64(whole + rest)
}

// latest returns the later of two times.
func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// earliest returns the earlier of two deadlines, where the zero time means never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}

// isDue reports whether a deadline has come, where the zero time means never.
func isDue(deadline, now time.Time) bool {
	return !deadline.IsZero() && !now.Before(deadline)
}
