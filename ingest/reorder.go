package ingest

import (
	"math"
	"time"
)

const (
	// reorderWindow is how many packets ahead of a missing one may arrive before that is given up at once.
	reorderWindow = 1024
	// defaultReorderWait is the default of Options.Reorder.
	defaultReorderWait = 50 * time.Millisecond
	// maxReorderWait is the limit to which the wait grows by itself.
	maxReorderWait = 150 * time.Millisecond
	// maxSparePackets bounds the packets whose buffers are kept for reuse.
	maxSparePackets = 64
)

// reorderer puts packets back in sequence. Those that arrive in order pass through without a copy. A missing packet is
// given up after a time, and not after a count of packets, so that one loss never stalls a slow stream.
type reorderer struct {
	// deliver gets each packet in sequence, with the number of packets that were given up just before it.
	deliver func(p *packet, lost int)
	stats   *counters
	// wait is how long a packet is held for those that are missing before it.
	wait time.Duration

	// nextSeq is the sequence number to deliver next.
	nextSeq uint16
	// lost counts the packets that have been given up since the last delivery.
	lost int
	// held has copies of the packets that came early, by sequence number.
	held map[uint16]*packet
	// heldSince is when the oldest of them arrived.
	heldSince time.Time
	// spare has delivered copies, whose buffers can be used again.
	spare []*packet

	// claimed holds the sequence numbers that packets of another payload type have had, each at its number modulo the
	// window. It is nil until there has been one.
	claimed *[reorderWindow]claim
	// passed counts the claimed numbers that have been passed over since the last delivery.
	passed int

	// gapStart and gapSize give the last run of packets that was given up.
	gapStart uint16
	gapSize  uint16
}

// claim is a sequence number, or the zero value for none.
type claim struct {
	seq   uint16
	valid bool
}

// claim notes a packet of another payload type. It may be repair data that shares the sequence, and its number is then
// no loss. But it may also be a stray, so a packet of the stream's own can still come with that number.
func (r *reorderer) claim(seq uint16) {
	if seq-r.nextSeq >= reorderWindow {
		return
	}
	if r.claimed == nil {
		r.claimed = new([reorderWindow]claim)
	}
	r.claimed[seq%reorderWindow] = claim{seq: seq, valid: true}
	r.deliverHeld()
}

// passClaimed moves past the next sequence number if that has been claimed, and reports whether it has.
func (r *reorderer) passClaimed() bool {
	if r.claimed == nil || r.claimed[r.nextSeq%reorderWindow] != (claim{seq: r.nextSeq, valid: true}) {
		return false
	}
	r.claimed[r.nextSeq%reorderWindow] = claim{}
	r.nextSeq++
	r.passed++
	return true
}

// push takes the next packet to arrive. It does not keep p.
func (r *reorderer) push(p *packet) {
	alreadyPassed := seqDistance(r.nextSeq, p.seq) < 0
	alreadyHeld := len(r.held) > 0 && r.held[p.seq] != nil
	if alreadyPassed || alreadyHeld {
		r.stats.duplicate.Add(1)
		r.adaptWait(p.seq)
		return
	}
	for p.seq-r.nextSeq >= reorderWindow && len(r.held) > 0 {
		r.skipGap()
	}
	for p.seq != r.nextSeq && len(r.held) == 0 && r.passClaimed() {
	}
	if p.seq != r.nextSeq {
		r.hold(p)
		return
	}
	r.deliverNext(p)
	r.deliverHeld()
}

// adaptWait lengthens the wait if a packet that was given up turns out only to have been slow. It does so once for
// each gap.
func (r *reorderer) adaptWait(lateSeq uint16) {
	if lateSeq-r.gapStart >= r.gapSize {
		return
	}
	r.wait = max(r.wait, min(r.wait*3/2, maxReorderWait))
	r.gapSize = 0
}

func (r *reorderer) hold(p *packet) {
	if len(r.held) == 0 {
		r.heldSince = p.arrival
	}
	if r.held == nil {
		r.held = map[uint16]*packet{}
	}
	r.held[p.seq] = r.copyPacket(p)
}

// copyPacket copies a packet and its payload, into a spare one if it can.
func (r *reorderer) copyPacket(p *packet) *packet {
	var copied *packet
	if n := len(r.spare); n > 0 {
		copied = r.spare[n-1]
		r.spare = r.spare[:n-1]
	} else {
		copied = new(packet)
	}
	payload := append(copied.payload[:0], p.payload...)
	*copied = *p
	copied.payload = payload
	return copied
}

// deliverNext delivers the packet whose sequence number is nextSeq.
func (r *reorderer) deliverNext(p *packet) {
	lost := r.lost
	r.lost = 0
	r.nextSeq++
	r.deliver(p, lost)
	r.passed = 0
}

// deliverHeld delivers the held packets that are now in sequence.
func (r *reorderer) deliverHeld() {
	heldBefore := len(r.held)
	for len(r.held) > 0 {
		p := r.held[r.nextSeq]
		if p == nil && r.passClaimed() {
			continue
		}
		if p == nil {
			break
		}
		delete(r.held, r.nextSeq)
		r.deliverNext(p)
		if len(r.spare) < maxSparePackets {
			r.spare = append(r.spare, p)
		}
	}
	if len(r.held) == heldBefore {
		return
	}
	r.heldSince = time.Time{}
	for _, p := range r.held {
		r.heldSince = earliest(r.heldSince, p.arrival)
	}
}

// skipGap gives up the packets that are missing before the first held one. At least one must be held.
func (r *reorderer) skipGap() {
	gap := uint16(math.MaxUint16)
	for seq := range r.held {
		gap = min(gap, seq-r.nextSeq)
	}
	r.gapStart = r.nextSeq
	r.gapSize = gap
	r.nextSeq += gap
	r.lost = int(gap)
	r.stats.lost.Add(int64(gap))
	r.deliverHeld()
}

// deadline returns when to call expire, or the zero time if no packet is missing.
func (r *reorderer) deadline() time.Time {
	if len(r.held) == 0 {
		return time.Time{}
	}
	return r.heldSince.Add(r.wait)
}

// expire gives up the missing packets that have been waited for long enough.
func (r *reorderer) expire(now time.Time) {
	for isDue(r.deadline(), now) {
		r.skipGap()
	}
}

// flush gives up all missing packets, and so delivers all held ones.
func (r *reorderer) flush() {
	for len(r.held) > 0 {
		r.skipGap()
	}
}
