package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/pion/rtp"
)

const idleTime = 2 * time.Second // of silence, after which a stream has paused

// payloadFormat is what a payload type stands for.
type payloadFormat struct {
	codec     Codec
	clockRate int64
	headers   []byte // parameter sets from the SDP, with start codes
}

// session turns the datagrams of one port into the frames of one sender. It has
// no socket or clock, so live ports, RTSP and captures all share it.
type session struct {
	opt      Options
	sink     Sink
	stats    *counters
	payloads map[uint8]payloadFormat // from an SDP

	sender     *sender
	candidates []*candidate
	paused     bool

	// The syntax outlives a sender: one that resumes after an outage may not
	// repeat its parameter sets.
	syntax syntax
	format payloadFormat // that the syntax began with

	clock     senderClock
	nextClock senderClock // of a sender that is not yet the stream's
	rate      rateLimit
	noticed   map[string]bool
	scratch   packet
	rtpHeader rtp.Header
}

func newSession(opt Options, sink Sink, stats *counters, payloads map[uint8]payloadFormat) *session {
	return &session{opt: opt, sink: sink, stats: stats, payloads: payloads, noticed: map[string]bool{}}
}

// receive takes one datagram of RTP or RTCP. It does not keep b.
func (s *session) receive(b []byte, from netip.AddrPort, arrival time.Time) {
	p := &s.scratch
	switch {
	case !s.withinRate(arrival):
	case s.opt.Sender.IsValid() && from.Addr().WithZone("") != s.opt.Sender.Unmap().WithZone(""):
		s.stats.foreign.Add(1)
	case isRTCP(b):
		s.receiveRTCP(b, from, arrival)
	case !p.parse(b, &s.rtpHeader):
		if s.stats.malformed.Add(1) == 100 && s.sender == nil {
			s.noticeOnce(errNotRTP)
		}
	default:
		p.from, p.arrival = from, arrival
		s.push(p)
	}
}

var (
	errPacketRate = fmt.Errorf("more than the limit of %d packets a second are arriving: the rest are dropped; lower the sender's rate", MaxPacketRate)
	errNotRTP     = errors.New("datagrams are arriving that are not RTP: send with -f rtp or -f rtp_mpegts")
)

func (s *session) push(p *packet) {
	s.leave(p.arrival)
	if len(s.candidates) > 0 {
		s.promote(p.arrival)
	}
	if s.sender == nil || !s.sender.owns(p) {
		s.consider(p)
		return
	}
	if len(s.candidates) > 0 {
		if c := s.candidates[0]; len(c.packets) > 1 && c.sniffer.codec != "" && c.first().ssrc != p.ssrc {
			s.noticeOnce(fmt.Errorf("a second sender, at %v, is ignored while the first goes on: give each a port of its own", c.first().from.Addr()))
		}
		s.dismissAll()
	}
	s.paused = false
	s.sender.push(p)
}

// deadline is when to call tick, or the zero time.
func (s *session) deadline() (due time.Time) {
	if s.sender != nil && !s.paused {
		due = earliest(s.sender.deadline(), s.idleAt())
	}
	if s.sender != nil {
		due = earliest(due, s.sender.leaveAt)
	}
	for _, c := range s.candidates {
		due = earliest(due, s.readyAt(c))
	}
	return due
}

func (s *session) idleAt() time.Time {
	return latest(s.sender.lastHeard.Add(idleTime), s.sender.silentAt())
}

func (s *session) tick(now time.Time) {
	s.leave(now)
	s.promote(now)
	if s.sender == nil || s.paused {
		return
	}
	s.sender.tick(now)
	if !now.Before(s.idleAt()) {
		s.sender.order.flush()
		s.sender.framer.flush()
		s.paused = true
		s.sink.Pause()
	}
}

// endSender delivers all that the present sender has sent.
func (s *session) endSender() {
	if s.sender == nil {
		return
	}
	s.sender.close()
	s.sender = nil
	if !s.paused {
		s.sink.Pause()
	}
}

// end is for a stream that is over: a sender that was waiting gets its turn.
func (s *session) end() {
	for len(s.candidates) > 0 && !s.adopt(s.candidates[0], true) {
		continue
	}
	s.endSender()
}

func (s *session) syntaxFor(payload payloadFormat) syntax {
	if payload.codec != s.format.codec || !bytes.Equal(payload.headers, s.format.headers) {
		s.format, s.syntax = payload, newSyntax(payload.codec, payload.headers)
	}
	return s.syntax
}

// isVideo reports a payload type that the SDP or RFC 3551 gives to a known codec.
func (s *session) isVideo(payloadType uint8) bool {
	return s.payloads[payloadType].codec != "" || staticPayloadTypes[payloadType] != ""
}

// noticeOnce keeps a lasting problem from flooding the log.
func (s *session) noticeOnce(err error) {
	const maxNotices = 32
	if text := err.Error(); !s.noticed[text] && len(s.noticed) < maxNotices {
		s.noticed[text] = true
		s.sink.Notice(err)
	}
}

// rateLimit counts packets in windows of a second.
type rateLimit struct {
	end   time.Time
	count int
	off   bool
}

func (s *session) withinRate(now time.Time) bool {
	r := &s.rate
	if !now.Before(r.end) {
		r.end, r.count = now.Add(time.Second), 0
	}
	r.count++
	if r.count == MaxPacketRate+1 && !r.off {
		s.noticeOnce(errPacketRate)
	}
	return !r.exceeded()
}

func (r *rateLimit) exceeded() bool { return r.count > MaxPacketRate && !r.off }
