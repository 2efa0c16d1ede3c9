package ingest

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"time"
)

// A bare stream comes in datagrams with no RTP header. These payload types stand for what it holds.
const (
	bareUnknown   uint8 = 0
	bareTransport uint8 = 33
	bareH264      uint8 = 96
	bareH265      uint8 = 97
)

var errRawStream = errors.New("raw video has no sequence numbers, so a lost datagram can give wrong pictures " +
	"that nothing detects: unless the sender is on this host, send with -f mpegts or -f rtp")

var bareFormats = map[uint8]payloadFormat{
	bareTransport: {codec: transportStream, clockRate: videoClockRate},
	bareH264:      {codec: H264, clockRate: videoClockRate, bare: true},
	bareH265:      {codec: H265, clockRate: videoClockRate, bare: true},
}

// packetizer makes packets of bare datagrams, so that a session can treat their senders like any other. The zero value
// is ready.
type packetizer struct {
	senders []*bareSender
	// numbered is set if the owner reports every loss, so that raw video is safe.
	numbered bool
}

// bareSender is what a packetizer knows of one address and port.
type bareSender struct {
	from        netip.AddrPort
	firstHeard  time.Time
	lastHeard   time.Time
	payloadType uint8
	nextSeq     uint16
	aligner     tsAligner
}

// packetize describes a datagram in p, and reports whether its sender is known to send video. The payload is valid
// until the next call.
func (z *packetizer) packetize(p *packet, datagram []byte, from netip.AddrPort, arrival time.Time) bool {
	s := z.senderAt(from, arrival)
	mayHaveRestarted := arrival.Sub(s.lastHeard) > idleTime
	s.lastHeard = arrival
	if s.payloadType == bareUnknown || mayHaveRestarted {
		if payloadType, start := recogniseBare(datagram); payloadType != bareUnknown {
			s.payloadType = payloadType
			s.aligner.reset()
			datagram = datagram[start:]
		}
	}
	if s.payloadType == bareUnknown {
		return false
	}
	if s.payloadType == bareTransport {
		var afterGap bool
		if datagram, afterGap = s.aligner.align(datagram); afterGap {
			s.nextSeq++ // The session then finds a packet missing.
		}
	}
	*p = packet{
		ssrc:        uint32(from.Port()),
		timestamp:   uint32(durationToTicks(arrival.Sub(s.firstHeard))),
		seq:         s.nextSeq,
		payloadType: s.payloadType,
		payload:     datagram,
	}
	s.nextSeq++
	return true
}

// lose takes note that datagrams of a sender are missing before its next, so that the session finds a gap.
func (z *packetizer) lose(from netip.AddrPort, datagrams int) {
	for _, s := range z.senders {
		if s.from == from && datagrams > 0 {
			s.nextSeq += uint16(min(datagrams, maxDropout/2)) // A longer gap would pass for a restart.
			s.aligner.reset()
		}
	}
}

// senderAt returns the sender of an address. To make room for a new one, it may forget the one silent longest.
func (z *packetizer) senderAt(from netip.AddrPort, now time.Time) *bareSender {
	for _, s := range z.senders {
		if s.from == from {
			return s
		}
	}
	if len(z.senders) <= maxCandidates {
		z.senders = append(z.senders, new(bareSender))
	}
	s := slices.MinFunc(z.senders, func(a, b *bareSender) int { return a.lastHeard.Compare(b.lastHeard) })
	*s = bareSender{from: from, firstHeard: now, lastHeard: now}
	return s
}

// These begin the parameter sets of a raw stream: an H.265 VPS, and an H.264 SPS with each usual nal_ref_idc.
var (
	h265Openings = [][]byte{{0, 0, 1, 0x40, 0x01}}
	h264Openings = [][]byte{{0, 0, 1, 0x67}, {0, 0, 1, 0x47}, {0, 0, 1, 0x27}}
)

// recogniseBare returns the payload type that a datagram proves, and the offset from which it is of use.
func recogniseBare(datagram []byte) (payloadType uint8, start int) {
	if start, found := findTSPackets(datagram); found {
		isRTP := start == rtpFixedHeaderSize && datagram[0]>>6 == rtpVersion && len(datagram)%tsPacketSize == start
		if isRTP {
			return bareUnknown, 0
		}
		return bareTransport, start
	}
	if start := indexOfAny(datagram, h265Openings); start >= 0 {
		return bareH265, start
	}
	if start := indexOfAny(datagram, h264Openings); start >= 0 {
		return bareH264, start
	}
	return bareUnknown, 0
}

// indexOfAny returns the offset in data of the first of the patterns that it holds, or -1.
func indexOfAny(data []byte, patterns [][]byte) int {
	for _, pattern := range patterns {
		if i := bytes.Index(data, pattern); i >= 0 {
			return i
		}
	}
	return -1
}
