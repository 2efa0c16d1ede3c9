package control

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
