package ingest

import "time"

// rateLimiter counts packets against MaxPacketRate, in windows of one second. The zero value is ready to use.
type rateLimiter struct {
	disabled  bool
	windowEnd time.Time
	count     int
}

// add counts a packet. The first packet after the end of a window begins the next.
func (r *rateLimiter) add(now time.Time) {
	if !now.Before(r.windowEnd) {
		r.windowEnd = now.Add(time.Second)
		r.count = 0
	}
	r.count++
}

// exceeded reports whether the current window has had too many packets.
func (r *rateLimiter) exceeded() bool {
	return r.count > MaxPacketRate && !r.disabled
}

// justExceeded reports whether the last packet was the first too many in its window.
func (r *rateLimiter) justExceeded() bool {
	return r.count == MaxPacketRate+1 && !r.disabled
}
