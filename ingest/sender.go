package ingest

import (
	"errors"
	"net/netip"
	"time"
)

// sender is one run of one RTP source: one SSRC, sequence and time base.
type sender struct {
	session     *session
	ssrc        uint32
	payloadType uint8
	from        netip.AddrPort
	clockRate   int64

	order        reorderer
	depacketizer depacketizer
	framer       *framer

	timestamp uint32 // of the last packet in sequence
	ticks     int64  // the same, without wraps
	lastHeard time.Time
	usualGap  time.Duration // the longest recent silence between packets
	leaveAt   time.Time     // set by a goodbye that no packet has followed
	reception reception
}

func newSender(s *session, first *packet, payload payloadFormat) *sender {
	n := &sender{
		session: s, ssrc: first.ssrc, payloadType: first.payloadType, from: first.from, clockRate: payload.clockRate,
		timestamp: first.timestamp, lastHeard: first.arrival, usualGap: 400 * time.Millisecond,
	}
	n.order = reorderer{deliver: n.unpack, stats: s.stats, wait: s.opt.Reorder, next: first.seq}
	n.framer = newFramer(s.syntaxFor(payload), s.opt.Buffers, n.emit)
	n.depacketizer = newDepacketizer(payload.codec)
	n.reception.start(first.seq)
	return n
}

// owns reports whether p continues this run. As in RFC 3550 A.1, a wild jump
// in sequence may be a restart that kept its SSRC.
func (n *sender) owns(p *packet) bool {
	const maxDropout, maxClockStep = 3000, 5 * videoClockRate
	if p.ssrc != n.ssrc || p.from.Addr() != n.from.Addr() {
		return false
	}
	if p.payloadType != n.payloadType && n.session.isVideo(p.payloadType) {
		return false // a change of encoding, unlike repair data sent in the same sequence
	}
	ahead, step := int16(p.seq-n.order.next), int32(p.timestamp-n.timestamp)
	switch {
	case p.from != n.from && (ahead < 0 || ahead > 8):
		return false // another program on that host, with the same SSRC
	case ahead < 0:
		return ahead > -reorderWindow && step > -maxClockStep && step < maxClockStep && p.arrival.Before(n.silentAt())
	}
	return ahead < maxDropout
}

// silentAt is when the sender, if not heard again, may be replaced.
func (n *sender) silentAt() time.Time {
	return n.lastHeard.Add(min(max(n.usualGap*5/2, 150*time.Millisecond), 5*time.Second))
}

func (n *sender) push(p *packet) {
	if gap := p.arrival.Sub(n.lastHeard); gap > 0 {
		if gap > time.Millisecond {
			n.usualGap = max(min(gap, 2*time.Second), n.usualGap*3/4)
		}
		n.lastHeard = p.arrival
	}
	n.from, n.leaveAt = p.from, time.Time{}
	n.session.stats.packets.Add(1)
	n.reception.add(p, n.clockRate)
	n.order.push(p)
}

// unpack takes the packets in sequence.
func (n *sender) unpack(p *packet, lost int) {
	f := n.framer
	_, wrapped := n.depacketizer.(*tsDepacketizer)
	sameFrame := int64(p.timestamp) == f.frame.Timestamp
	if lost > 0 && wrapped { // its timestamps say nothing of frames
		f.loseUnknown()
	} else if lost > 0 {
		f.lose(lost, sameFrame)
	}
	if p.payloadType != n.payloadType {
		n.session.stats.foreign.Add(1)
		return
	}
	n.ticks += int64(int32(p.timestamp - n.timestamp))
	n.timestamp = p.timestamp
	f.packet = packetTimes{int64(p.timestamp), ticksToDuration(n.ticks, n.clockRate), p.arrival}
	if len(p.payload) == 0 { // padding alone, or a keep-alive
		if p.marker && sameFrame && !wrapped {
			f.mark()
		}
		return
	}
	if err := n.depacketizer.depacketize(f, p.payload, p.marker); err != nil {
		n.session.stats.malformed.Add(1)
		if !errors.Is(err, errMalformed) {
			n.session.noticeOnce(err)
		}
		if !errors.Is(err, errTSNoVideo) {
			f.loseUnknown()
		}
	}
}

func (n *sender) emit(f Frame) {
	f.SenderTime = n.session.clock.at(n.ssrc, uint32(f.Timestamp), n.clockRate)
	n.session.sink.Frame(f)
}

func (n *sender) deadline() time.Time {
	if due := n.order.deadline(); !due.IsZero() {
		return due // the frame in hand may yet be completed
	}
	return n.framer.deadline()
}

func (n *sender) tick(now time.Time) {
	n.order.expire(now)
	if due := n.deadline(); !due.IsZero() && !now.Before(due) {
		n.framer.flush()
	}
}

func (n *sender) close() {
	n.order.flush()
	n.framer.close()
}

func btoi(b bool) int {
	if b {
		return 1
	}
	return 0
}
