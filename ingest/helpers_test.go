package ingest

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"example.org/mpsd/internal/testkit"
)

// epoch is the start of virtual time.
var epoch = time.Unix(1e9, 0)

func atMillis(ms int) time.Time {
	return epoch.Add(time.Duration(ms) * time.Millisecond)
}

// These are the NAL units of an H.264 stream in the Baseline profile, with pictures of 32x16 and two references. The
// last byte of each slice stands for its data.
var (
	testSPS = append([]byte{0x67, 66, 0, 30}, RBSP("1 1 011 011 0 010 1 1 1 0 0")...)
	testPPS = append([]byte{0x68}, RBSP("1 1 0 0 1 1 1 0 00 1 1 1 0 0 0")...)

	// The fields are first_mb_in_slice, slice_type, pic_parameter_set_id and frame_num.
	testIDRSlice    = h264Unit(0x65, "1 011 1 0000")
	testISlice      = h264Unit(0x41, "1 011 1 0001")
	testPSlice      = h264Unit(0x41, "1 1 1 0001")
	testBSlice      = h264Unit(0x01, "1 010 1 0010")
	testSecondSlice = h264Unit(0x41, "010 1 1 0001")
)

func h264Unit(header byte, fields string) []byte {
	return slices.Concat([]byte{header}, RBSP(fields), []byte{0xaa})
}

// annexB joins units into a stream, with a long start code before each.
func annexB(units ...[]byte) []byte {
	var stream []byte
	for _, unit := range units {
		stream = slices.Concat(stream, []byte{0, 0, 0, 1}, unit)
	}
	return stream
}

// recorder is a Sink that keeps all that it is given.
type recorder struct {
	frames  []Frame
	pauses  int
	notices []string
}

func (r *recorder) Frame(f Frame)    { r.frames = append(r.frames, f) }
func (r *recorder) Pause()           { r.pauses++ }
func (r *recorder) Notice(err error) { r.notices = append(r.notices, err.Error()) }

// testSender makes the datagrams of an H.264 stream.
type testSender struct {
	ssrc uint32
	from netip.AddrPort
	seq  uint16
}

func newTestSender(ssrc uint32, from string) *testSender {
	return &testSender{ssrc: ssrc, from: netip.MustParseAddrPort(from)}
}

// send passes a session one marked packet with the given units.
func (s *testSender) send(t *testing.T, to *session, arrival time.Time, units ...[]byte) {
	t.Helper()
	header := rtp.Header{
		Version:        2,
		Marker:         true,
		PayloadType:    96,
		SequenceNumber: s.seq,
		Timestamp:      uint32(durationToTicks(arrival.Sub(epoch))),
		SSRC:           s.ssrc,
	}
	s.seq++
	datagram, err := rtp.Packet{Header: header, Payload: annexB(units...)}.Marshal()
	testkit.Must(t, err)
	to.receive(datagram, s.from, arrival)
}

// newH264Session returns a session whose SDP has declared H.264, with testSPS and testPPS.
func newH264Session(buffers Buffers, sink Sink) *session {
	formats := map[uint8]payloadFormat{
		96: {codec: H264, clockRate: videoClockRate, headers: annexB(testSPS, testPPS)},
	}
	return newSession(Options{Buffers: buffers, Reorder: defaultReorderWait}, sink, new(counters), formats)
}
