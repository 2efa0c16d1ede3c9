package ingest

import (
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
)

// Datagram is one arrival at a port.
type Datagram struct {
	Data []byte
	// At is the time since the start. A datagram whose time has passed arrives straight after the one before it.
	At time.Duration
	// Host tells senders apart. The datagram comes from 127.0.0.1 plus this number.
	Host byte
}

// Bare takes the place of an SDP for datagrams that have no RTP header.
const Bare = "bare"

// Feed passes datagrams through a session in virtual time, and runs its timers. The SDP may be empty. Feed calls
// setClock whenever the time moves.
func Feed(sdp string, datagrams []Datagram, opt Options, sink Sink, setClock func(time.Time)) (Stats, error) {
	var formats map[uint8]payloadFormat
	if sdp != "" && sdp != Bare {
		stream, err := parseSDP(sdp)
		if err != nil {
			return Stats{}, err
		}
		formats = stream.payloadFormats
	}
	opt.Reorder = defaultReorderWait
	if opt.Buffers == nil {
		opt.Buffers = heapBuffers{}
	}
	s := newSession(opt, sink, new(counters), formats)
	if sdp == Bare {
		s = newBareSession(opt, sink, s.stats)
	}
	advanceTo := func(to time.Time) {
		for due := s.deadline(); !due.IsZero() && due.Before(to); due = s.deadline() {
			setClock(due)
			s.tick(due)
		}
		setClock(to)
	}

	start := time.Unix(1e9, 0)
	now := start
	for _, d := range datagrams {
		now = latest(now, start.Add(d.At))
		advanceTo(now)
		host := netip.AddrFrom4([4]byte{127, 0, 0, 1 + d.Host})
		s.receive(d.Data, netip.AddrPortFrom(host, 4000), now)
	}
	advanceTo(now.Add(time.Minute))
	s.end()
	return s.stats.snapshot(), nil
}

// RBSP packs the ones and zeros of a text into bytes, and ends them as H.264 does, with a one and then zeros. It
// ignores spaces.
func RBSP(text string) []byte {
	digits := strings.ReplaceAll(text, " ", "") + "1"
	out := make([]byte, (len(digits)+7)/8)
	for i, digit := range digits {
		if digit == '1' {
			out[i/8] |= 0x80 >> (i % 8)
		}
	}
	return out
}

// CutVUI returns an H.264 SPS without its usability information. It finds the flag for that by trying each place.
func CutVUI(sps []byte) []byte {
	var whole h264.SPS
	_ = whole.Unmarshal(sps)
	whole.VUI = nil
	var digits string
	for _, b := range sps {
		digits += fmt.Sprintf("%08b", b)
	}
	for end := range digits {
		var parsed h264.SPS
		cut := RBSP(digits[:end] + "0")
		if digits[end] == '1' && parsed.Unmarshal(cut) == nil && reflect.DeepEqual(parsed, whole) {
			return cut
		}
	}
	return nil
}
