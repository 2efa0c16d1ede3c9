package ingest

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/ntp"
	"github.com/pion/rtcp"
)

// senderClock is the latest sender report: an RTP timestamp with its wall time.
type senderClock struct {
	ssrc, timestamp uint32
	ntp             uint64
	from            netip.AddrPort
	heard           time.Time
}

// at returns the wall time of a timestamp, or the zero time.
func (c *senderClock) at(ssrc, timestamp uint32, rate int64) time.Time {
	if c.ntp == 0 || c.ssrc != ssrc {
		return time.Time{}
	}
	return ntp.Decode(c.ntp).Add(ticksToDuration(int64(int32(timestamp-c.timestamp)), rate))
}

// receiveRTCP reads the parts of a compound packet one by one, so that a
// vendor's malformed part does not hide a report or a goodbye.
func (s *session) receiveRTCP(b []byte, from netip.AddrPort, arrival time.Time) {
	for len(b) >= 8 {
		size := min(4+4*int(binary.BigEndian.Uint16(b[2:])), len(b))
		switch part := b[:size]; rtcp.PacketType(b[1]) {
		case rtcp.TypeSenderReport:
			var sr rtcp.SenderReport
			if sr.Unmarshal(part) == nil {
				s.senderReport(senderClock{sr.SSRC, sr.RTPTime, sr.NTPTime, from, arrival})
			}
		case rtcp.TypeGoodbye:
			var bye rtcp.Goodbye
			if bye.Unmarshal(part) == nil {
				s.goodbye(bye.Sources, from, arrival)
			}
		}
		b = b[size:]
	}
}

// senderReport keeps aside a report that is not the present sender's: one that
// is about to take over may not send another for seconds.
func (s *session) senderReport(c senderClock) {
	// Some hosts send RTCP from another of their addresses.
	own := s.isSender(c.ssrc, c.from) || s.sender != nil && c.ssrc == s.sender.ssrc && !s.isSender(s.clock.ssrc, s.clock.from)
	if own && s.sender.leaveAt.IsZero() {
		s.clock = c
	} else {
		s.nextClock = c
	}
}

// takeClock gives a new sender the report that came ahead of it, if any did.
func (s *session) takeClock() {
	if s.nextClock.ssrc == s.sender.ssrc && !s.nextClock.heard.IsZero() {
		s.clock, s.nextClock = s.nextClock, senderClock{}
	}
}

func (s *session) isSender(ssrc uint32, from netip.AddrPort) bool {
	return s.sender != nil && s.sender.ssrc == ssrc && s.sender.from.Addr() == from.Addr()
}

// goodbye ends the sender only after the reordering wait, because RTCP may
// overtake the last packets (RFC 3550 6.2.1).
func (s *session) goodbye(sources []uint32, from netip.AddrPort, arrival time.Time) {
	if s.sender == nil && len(s.candidates) > 0 && slices.Contains(sources, s.candidates[0].first().ssrc) {
		s.adopt(s.candidates[0], true) // all of it came within moments
	}
	if slices.ContainsFunc(sources, func(ssrc uint32) bool { return s.isSender(ssrc, from) }) {
		s.sender.leaveAt = earliest(s.sender.leaveAt, arrival.Add(s.sender.order.wait))
	}
}

// leave ends a sender that has said goodbye, once its time has come. Its clock
// goes too: the next run may reuse the SSRC with another time base.
func (s *session) leave(now time.Time) {
	if n := s.sender; n != nil && !n.leaveAt.IsZero() && !now.Before(n.leaveAt) {
		s.endSender()
		s.clock = senderClock{}
	}
}

// reception keeps the statistics of RFC 3550 A.3 and A.8.
type reception struct {
	base, highest                int64 // sequence numbers, without wraps
	received                     int64
	expectedBefore, receivedThen int64
	jitter                       float64 // in ticks
	lastTimestamp                uint32
	lastArrival                  time.Time
}

func (r *reception) start(seq uint16) { r.base, r.highest = int64(seq), int64(seq) }

func (r *reception) add(p *packet, rate int64) {
	r.highest += max(int64(int16(p.seq-uint16(r.highest))), 0)
	r.received++
	if r.received > 1 {
		step := p.arrival.Sub(r.lastArrival).Seconds()*float64(rate) - float64(int32(p.timestamp-r.lastTimestamp))
		r.jitter += (math.Abs(step) - r.jitter) / 16
	}
	r.lastTimestamp, r.lastArrival = p.timestamp, p.arrival
}

func (r *reception) report(ssrc uint32) rtcp.ReceptionReport {
	expected := r.highest - r.base + 1
	lately := expected - r.expectedBefore
	lostLately := lately - (r.received - r.receivedThen)
	r.expectedBefore, r.receivedThen = expected, r.received
	return rtcp.ReceptionReport{
		SSRC: ssrc, LastSequenceNumber: uint32(r.highest), Jitter: uint32(r.jitter),
		FractionLost: uint8(min(max(lostLately, 0)<<8/max(lately, 1), 255)),
		TotalLost:    uint32(min(max(expected-r.received, -1<<23), 1<<23-1)) & 0xffffff,
	}
}

// receiverReport returns a report and where to send it, or nil with no sender.
func (s *session) receiverReport(self uint32, name string, now time.Time) ([]byte, netip.AddrPort) {
	n := s.sender
	if n == nil || s.paused {
		return nil, netip.AddrPort{}
	}
	report, to := n.reception.report(n.ssrc), netip.AddrPortFrom(n.from.Addr(), n.from.Port()+1)
	if s.isSender(s.clock.ssrc, s.clock.from) {
		report.LastSenderReport, report.Delay = uint32(s.clock.ntp>>16), uint32(now.Sub(s.clock.heard).Seconds()*65536)
		to = s.clock.from
	}
	b, _ := rtcp.Marshal([]rtcp.Packet{ // every field is within its range
		&rtcp.ReceiverReport{SSRC: self, Reports: []rtcp.ReceptionReport{report}},
		rtcp.NewCNAMESourceDescription(self, name),
	})
	return b, to
}
