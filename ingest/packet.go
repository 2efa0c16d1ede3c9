package ingest

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/pion/rtp"
)

// packet is what matters of an RTP packet. Its payload is only lent, unless
// the holder has copied it.
type packet struct {
	ssrc, timestamp uint32
	seq             uint16
	payloadType     uint8
	marker          bool
	payload         []byte
	from            netip.AddrPort
	arrival         time.Time
}

func (p *packet) setHeader(h *rtp.Header) {
	p.ssrc, p.timestamp, p.seq, p.payloadType, p.marker = h.SSRC, h.Timestamp, h.SequenceNumber, h.PayloadType, h.Marker
}

// isRTCP tells the two protocols apart as RFC 5761 does.
func isRTCP(b []byte) bool { return len(b) >= 2 && b[1] >= 192 && b[1] <= 223 }

// parse reads a datagram, using h as scratch. It skips the header extension
// unread, because vendors put things there that pion rightly refuses.
func (p *packet) parse(b []byte, h *rtp.Header) bool {
	const extension = 0x10
	if len(b) == 0 {
		return false
	}
	first := b[0]
	b[0] &^= extension
	n, err := h.Unmarshal(b)
	b[0] = first
	if err != nil || h.Version != 2 {
		return false
	}
	if first&extension != 0 {
		if len(b) < n+4 {
			return false
		}
		n += 4 + 4*int(binary.BigEndian.Uint16(b[n+2:]))
	}
	end := len(b)
	if h.Padding {
		end -= int(b[end-1])
	}
	if n > end {
		return false
	}
	p.setHeader(h)
	p.payload = b[n:end]
	return true
}
