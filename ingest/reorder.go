package ingest

import "time"

const (
	reorderWindow  = 1024 // packets; a power of two
	defaultReorder = 50 * time.Millisecond
	maxReorder     = 150 * time.Millisecond // to which the wait grows by itself
)

// reorderer puts packets back in sequence. Those in order pass through without
// a copy. A missing one is given up after a wait, not after a count of packets,
// so that one loss never stalls a slow stream.
type reorderer struct {
	deliver func(p *packet, lost int)
	stats   *counters
	wait    time.Duration

	next  uint16
	lost  int // packets given up since the last delivery
	held  map[uint16]*packet
	spare []*packet
	since time.Time // the oldest held packet arrived

	gapStart, gapSize uint16 // of the last packets given up
}

func (r *reorderer) push(p *packet) {
	ahead := int16(p.seq - r.next)
	if ahead < 0 || len(r.held) > 0 && r.held[p.seq] != nil {
		r.stats.duplicate.Add(1)
		if p.seq-r.gapStart < r.gapSize { // it was not lost, only slow
			r.wait, r.gapSize = max(r.wait, min(r.wait*3/2, maxReorder)), 0
		}
		return
	}
	for p.seq-r.next >= reorderWindow && len(r.held) > 0 {
		r.skip()
	}
	if p.seq == r.next {
		r.pass(p)
		r.drain()
		return
	}
	r.hold(p)
}

func (r *reorderer) hold(p *packet) {
	var kept *packet
	if n := len(r.spare); n > 0 {
		kept, r.spare = r.spare[n-1], r.spare[:n-1]
	} else {
		kept = new(packet)
	}
	payload := append(kept.payload[:0], p.payload...)
	*kept = *p
	kept.payload = payload
	if len(r.held) == 0 {
		r.since = p.arrival
	}
	if r.held == nil {
		r.held = map[uint16]*packet{}
	}
	r.held[p.seq] = kept
}

func (r *reorderer) pass(p *packet) {
	lost := r.lost
	r.next, r.lost = p.seq+1, 0
	r.deliver(p, lost)
}

// drain delivers the held packets that are now in sequence.
func (r *reorderer) drain() {
	const keepSpare = 64
	moved := false
	for len(r.held) > 0 && r.held[r.next] != nil {
		p := r.held[r.next]
		delete(r.held, r.next)
		r.pass(p)
		if len(r.spare) < keepSpare {
			r.spare = append(r.spare, p)
		}
		moved = true
	}
	if moved {
		r.since = time.Time{}
		for _, p := range r.held {
			if r.since.IsZero() || p.arrival.Before(r.since) {
				r.since = p.arrival
			}
		}
	}
}

// skip gives up the packets missing before the first that is held.
func (r *reorderer) skip() {
	gap := ^uint16(0)
	for seq := range r.held {
		gap = min(gap, seq-r.next)
	}
	r.gapStart, r.gapSize = r.next, gap
	r.next, r.lost = r.next+gap, int(gap)
	r.stats.lost.Add(int64(gap))
	r.drain()
}

// deadline is when to call expire, or the zero time.
func (r *reorderer) deadline() time.Time {
	if len(r.held) == 0 {
		return time.Time{}
	}
	return r.since.Add(r.wait)
}

func (r *reorderer) expire(now time.Time) {
	for len(r.held) > 0 && !now.Before(r.deadline()) {
		r.skip()
	}
}

func (r *reorderer) flush() {
	for len(r.held) > 0 {
		r.skip()
	}
}
