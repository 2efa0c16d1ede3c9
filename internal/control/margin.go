package control

import "time"

const (
	// maxMargin is the most that wake-up latency can raise the margin to.
	maxMargin = 100 * time.Millisecond
	// bestEffortMargin is the least margin for a dispatcher with no real-time privilege, which the kernel may keep
	// waiting for several time slices.
	bestEffortMargin = 25 * time.Millisecond
	// latencyDecayShift makes the worst latency lose 1/4096 at each wake-up, so it halves in about 2800 of them.
	latencyDecayShift = 12
)

// margin decides how long before their deadlines hard jobs aim to finish. That is twice the dispatcher's worst recent
// wake-up latency, up to maxMargin, but never under the configured margin.
type margin struct {
	least        time.Duration
	worstLatency time.Duration
}

// update takes the latency of one wake-up, and returns the margin from now on.
func (m *margin) update(latency time.Duration) time.Duration {
	decayed := m.worstLatency - m.worstLatency>>latencyDecayShift
	m.worstLatency = max(latency, decayed)
	return max(m.least, min(2*m.worstLatency, maxMargin))
}
