package ingest

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/pion/rtp"
)

const (
	rtpVersion         = 2
	rtpFixedHeaderSize = 12
)

// packet is what is needed from an RTP packet.
type packet struct {
	ssrc        uint32
	timestamp   uint32
	seq         uint16
	payloadType uint8
	marker      bool
	// payload points into a receive buffer, so whoever keeps the packet must copy it.
	payload []byte
	from    netip.AddrPort
	arrival time.Time
}

func (p *packet) setHeader(h *rtp.Header) {
	p.ssrc = h.SSRC
	p.timestamp = h.Timestamp
	p.seq = h.SequenceNumber
	p.payloadType = h.PayloadType
	p.marker = h.Marker
}

// isRTCP tells RTCP from RTP by the second byte of a datagram, as RFC 5761 does.
func isRTCP(datagram []byte) bool {
	const (
		firstRTCPType = 192
		lastRTCPType  = 223
	)
	return len(datagram) >= 2 && datagram[1] >= firstRTCPType && datagram[1] <= lastRTCPType
}

// parse reads a datagram, and reports whether it is valid RTP. The caller supplies the scratch header so that parsing
// does not allocate.
//
// Vendors put things into the header extension that pion rightly refuses. So parse hides the extension from pion, and
// skips it unread:
//
//	| defined by profile:16 | length in words:16 | extension ... |
func (p *packet) parse(datagram []byte, scratch *rtp.Header) bool {
	const (
		extensionBit        = 0x10
		extensionHeaderSize = 4
	)
	if len(datagram) == 0 {
		return false
	}
	firstByte := datagram[0]
	datagram[0] &^= extensionBit
	payloadStart, err := scratch.Unmarshal(datagram)
	datagram[0] = firstByte
	if err != nil || scratch.Version != rtpVersion {
		return false
	}

	if firstByte&extensionBit != 0 {
		extension := datagram[payloadStart:]
		if len(extension) < extensionHeaderSize {
			return false
		}
		words := int(binary.BigEndian.Uint16(extension[2:]))
		payloadStart += extensionHeaderSize + 4*words
	}
	payloadEnd := len(datagram)
	if scratch.Padding {
		paddingSize := int(datagram[len(datagram)-1])
		payloadEnd -= paddingSize
	}
	if payloadStart > payloadEnd {
		return false
	}
	p.setHeader(scratch)
	p.payload = datagram[payloadStart:payloadEnd]
	return true
}

// seqDistance returns how far the sequence number to is ahead of from, across a wrap. It is negative if to is behind.
func seqDistance(from, to uint16) int {
	return int(int16(to - from))
}

// timestampDistance returns how many ticks the RTP timestamp to is ahead of from, across a wrap. It is negative if to
// is behind.
func timestampDistance(from, to uint32) int64 {
	return int64(int32(to - from))
}
