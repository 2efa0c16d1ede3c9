package ingest_test

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

// contractChecker is a sink that checks what a Frame promises, whatever the input was.
type contractChecker struct {
	t testing.TB
}

func (c contractChecker) Frame(f ingest.Frame) {
	defer f.Release()
	hasData := f.Data != nil
	if intact := f.Fault == ingest.Intact; hasData != intact {
		c.t.Errorf("got fault %v with %d bytes, want either a fault or data", f.Fault, len(f.Data))
	}
	if padding := cap(f.Data) - len(f.Data); hasData && padding < ingest.Padding {
		c.t.Errorf("got %d bytes of padding, want %d", padding, ingest.Padding)
	}
}

func (contractChecker) Pause()       {}
func (contractChecker) Notice(error) {}

// The input of FuzzSession is a series of datagrams, each in this form:
//
//	| size:16 | delay in units of fuzzDelayUnit:8 | datagram ... |
const (
	fuzzHeaderSize = 3
	fuzzDelayUnit  = 10 * time.Millisecond
)

func appendFuzzDatagram(input, datagram []byte, delay byte) []byte {
	input = binary.BigEndian.AppendUint16(input, uint16(len(datagram)))
	input = append(input, delay)
	return append(input, datagram...)
}

func parseFuzzDatagrams(input []byte) []ingest.Datagram {
	var datagrams []ingest.Datagram
	var at time.Duration
	for len(input) >= fuzzHeaderSize {
		size := int(binary.BigEndian.Uint16(input))
		at += time.Duration(input[2]) * fuzzDelayUnit
		end := min(fuzzHeaderSize+size, len(input))
		// With no spare capacity, a read past the datagram's end panics.
		datagrams = append(datagrams, ingest.Datagram{Data: slices.Clip(input[fuzzHeaderSize:end]), At: at})
		input = input[end:]
	}
	return datagrams
}

// FuzzSession reaches every parser of packets, payloads, bitstreams and SDP.
func FuzzSession(f *testing.F) {
	addSessionSeeds(f, record(f, "mpeg2.ts", "-f", "rtp_mpegts"))
	addSessionSeeds(f, record(f, "h264.mp4", "-f", "rtp"))
	for _, clip := range rtpClips {
		addSessionSeeds(f, record(f, clip))
	}
	for _, format := range []string{"mpegts", "h264"} {
		var input []byte
		for _, d := range bareDatagrams(f, "h264.mp4", format, 400)[:8] {
			input = appendFuzzDatagram(input, d.Data, 1)
		}
		f.Add(ingest.Bare, input, false)
	}
	f.Fuzz(func(t *testing.T, sdp string, input []byte, scarceMemory bool) {
		memorySize := int64(8 << 20)
		if scarceMemory {
			memorySize = 8 << 10
		}
		memory := memregions.New(memorySize)
		opt := ingest.Options{Buffers: memory}
		_, _ = ingest.Feed(sdp, parseFuzzDatagrams(input), opt, contractChecker{t: t}, func(time.Time) {})
		testkit.Must(t, memory.Close()) // This fails if a buffer has leaked.
	})
}

// addSessionSeeds adds an RTCP packet and the start of a recording, cut short so that mutations mostly hit headers.
func addSessionSeeds(f *testing.F, r recording) {
	const maxSize = 160
	senderReport := []byte{0x80, 200, 0, 6, 27: 0}
	bye := []byte{0x81, 203, 0, 1, 7: 0}
	input := appendFuzzDatagram(nil, slices.Concat(senderReport, bye), 0)
	for i, d := range toDatagrams(f, r.packets[:24], 0) {
		datagram := d.Data
		if r.packets[i].PayloadType != tsPayloadType { // A transport stream is valid only in whole packets.
			datagram = datagram[:min(len(datagram), maxSize)]
		}
		var delay byte
		if r.packets[i].Marker {
			delay = 1
		}
		input = appendFuzzDatagram(input, datagram, delay)
	}
	f.Add(r.sdp, input, false)
	f.Add("", input, true)
}

func FuzzCapture(f *testing.F) {
	datagrams := toDatagrams(f, record(f, "h264.mp4").packets[:3], 0)
	f.Add(pcapFile(f, datagrams))
	f.Add(pcapngFile(f, datagrams))
	f.Fuzz(func(t *testing.T, data []byte) {
		_ = play(t, testkit.WriteFile(t, "a.pcap", data), contractChecker{t: t}, ingest.Options{Unpaced: true})
	})
}

func FuzzRedact(f *testing.F) {
	f.Add("p@ss/#?", "cam.local/a?b=c")
	f.Fuzz(func(t *testing.T, password, rest string) {
		got := ingest.Redact("rtsp://admin:secret" + password + "@" + rest)
		if want := "rtsp://admin:xxxxx@"; !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want it to begin with %q", got, want)
		}
	})
}

func BenchmarkPackets(b *testing.B) {
	packets := slices.Repeat(record(b, "h264.mp4").packets, 32)
	datagrams := toDatagrams(b, packets, 0)
	opt := ingest.Options{Buffers: memregions.New(8 << 20)}
	b.ReportAllocs()
	for b.Loop() {
		_, _ = ingest.Feed("", datagrams, opt, contractChecker{t: b}, func(time.Time) {})
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(datagrams)), "ns/packet")
}
