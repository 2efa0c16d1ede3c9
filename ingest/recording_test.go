package ingest_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

// rtpClips has at least one clip for each payload format. All run at 25 frames a second.
var rtpClips = []string{
	"h264.mp4", "h264-bframes.mkv", "h264-slices.ts", "h265.mp4", "h265-slices.ts",
	"mpeg1.mpg", "mpeg2.ts", "mpeg4.mp4", "jpeg.mkv",
}

const (
	ticksPerSecond = 90000
	ticksPerFrame  = ticksPerSecond / 25
)

var (
	startCode     = []byte{0, 0, 1}
	longStartCode = []byte{0, 0, 0, 1}
)

func isH265(clip string) bool {
	return strings.HasPrefix(clip, "h265")
}

// recording is what ffmpeg sends for a clip.
type recording struct {
	packets []rtp.Packet
	sdp     string
	// want holds the checksums of the clip's pictures.
	want []string
}

// recordings saves running ffmpeg twice with the same arguments.
var recordings = map[string]recording{}

// record returns a copy of a clip's packets, which the test may alter. The arguments go to ffmpeg. With none, it sends
// plain RTP that has the parameter sets in the stream.
func record(t testing.TB, clip string, args ...string) recording {
	t.Helper()
	if len(args) == 0 {
		args = []string{"-bsf:v", inBandFilter(clip), "-f", "rtp"}
	}
	key := clip + strings.Join(args, " ")
	r, ok := recordings[key]
	if !ok {
		r = recordWithFFmpeg(t, testkit.Clip(clip), args)
		recordings[key] = r
	}
	r.packets = slices.Clone(r.packets)
	for i := range r.packets {
		r.packets[i].Payload = slices.Clone(r.packets[i].Payload)
	}
	return r
}

// inBandFilter names the bitstream filter of ffmpeg that puts a clip's parameter sets into its stream.
func inBandFilter(clip string) string {
	switch {
	case strings.HasPrefix(clip, "h264"):
		return "h264_mp4toannexb"
	case isH265(clip):
		return "hevc_mp4toannexb"
	}
	return "dump_extra"
}

func recordWithFFmpeg(t testing.TB, path string, args []string) recording {
	t.Helper()
	args = append([]string{"-c", "copy", "-pkt_size", "600"}, args...)
	datagrams, sdp := testkit.RecordRTP(t, path, args...)
	packets := make([]rtp.Packet, len(datagrams))
	for i, d := range datagrams {
		testkit.Must(t, packets[i].Unmarshal(d))
	}
	return recording{packets: packets, sdp: sdp, want: testkit.FrameMD5(t, path)}
}

// toDatagrams numbers packets from firstSeq, and times them at 25 frames a second.
func toDatagrams(t testing.TB, packets []rtp.Packet, firstSeq uint16) []ingest.Datagram {
	var datagrams []ingest.Datagram
	var at time.Duration
	for i, p := range packets {
		at += 20 * time.Microsecond
		if i > 0 && p.Timestamp != packets[i-1].Timestamp {
			at += 40 * time.Millisecond
		}
		p.SequenceNumber = firstSeq + uint16(i)
		data, err := p.Marshal()
		testkit.Must(t, err)
		datagrams = append(datagrams, ingest.Datagram{Data: data, At: at})
	}
	return datagrams
}

// delayedBy moves datagrams later, in place, and returns them.
func delayedBy(delay time.Duration, datagrams []ingest.Datagram) []ingest.Datagram {
	for i := range datagrams {
		datagrams[i].At += delay
	}
	return datagrams
}

// endOf returns the time of the last datagram.
func endOf(datagrams []ingest.Datagram) time.Duration {
	return datagrams[len(datagrams)-1].At
}

// alterEach calls alter with each packet and its index.
func alterEach(packets []rtp.Packet, alter func(i int, p *rtp.Packet)) {
	for i := range packets {
		alter(i, &packets[i])
	}
}

// A packetizer says how to send one NAL unit. It gets a packet that has the whole unit as its payload, and the marker
// if the unit is the last of its frame.
type packetizer func(p rtp.Packet, isSlice bool) []rtp.Packet

// repacketize returns the recording of an H.264 or H.265 clip as another sender would have sent it.
func repacketize(t *testing.T, clip string, packetize packetizer) recording {
	r := record(t, clip)
	frames := framesOf(t, "", toDatagrams(t, r.packets, 0))
	r.packets = nil
	for _, f := range frames {
		units := bytes.Split(f.Data, startCode)[1:]
		for i, unit := range units {
			isSlice := unit[0]&0x1f <= 5
			if isH265(clip) {
				isSlice = unit[0]>>1 < 32
			}
			header := rtp.Header{
				Version:     2,
				PayloadType: 96,
				SSRC:        9,
				Timestamp:   uint32(f.Timestamp),
				Marker:      i == len(units)-1,
			}
			p := rtp.Packet{Header: header, Payload: bytes.TrimRight(unit, "\x00")}
			r.packets = append(r.packets, packetize(p, isSlice)...)
		}
	}
	return r
}

// fragment splits a packet whose payload is one NAL unit into fragmentation units, each with size bytes of it.
func fragment(p rtp.Packet, h265 bool, size int) []rtp.Packet {
	const (
		h264FUA      = 28
		h265Fragment = 49
		startBit     = 0x80
		endBit       = 0x40
	)
	unit := p.Payload
	headers := []byte{unit[0]&0xe0 | h264FUA, unit[0] & 0x1f}
	body := unit[1:]
	if h265 {
		headers = []byte{h265Fragment << 1, unit[1], unit[0] >> 1}
		body = unit[2:]
	}
	fuHeader := len(headers) - 1

	var pieces []rtp.Packet
	for chunk := range slices.Chunk(body, size) {
		piece := p
		piece.Marker = false
		piece.Payload = slices.Concat(headers, chunk)
		pieces = append(pieces, piece)
	}
	pieces[0].Payload[fuHeader] |= startBit
	last := &pieces[len(pieces)-1]
	last.Payload[fuHeader] |= endBit
	last.Marker = p.Marker
	return pieces
}
