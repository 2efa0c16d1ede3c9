package ingest_test

import (
	"encoding/binary"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

// checker is a sink that holds any input to the contract of a Frame.
type checker struct{ testing.TB }

func (c checker) Frame(f ingest.Frame) {
	if (f.Data == nil) != (f.Fault != ingest.Intact) || f.Data != nil && cap(f.Data)-len(f.Data) < ingest.Padding {
		c.Errorf("fault %v with %d of %d bytes", f.Fault, len(f.Data), cap(f.Data))
	}
	f.Release()
}
func (checker) Pause()       {}
func (checker) Notice(error) {}

// FuzzSession reaches every parser of packets, payloads, bitstreams and SDP.
// Its input is datagrams, each after two bytes of length and one of delay.
func FuzzSession(f *testing.F) {
	for _, r := range []recording{record(f, "mpeg2.ts", "-f", "rtp_mpegts"), record(f, "h264.mp4", "-f", "rtp")} {
		addSeed(f, r)
	}
	for _, clip := range rtpClips {
		addSeed(f, record(f, clip))
	}
	f.Fuzz(func(t *testing.T, sdp string, data []byte, scarce bool) {
		var datagrams []ingest.Datagram
		for at := time.Duration(0); len(data) >= 3; {
			end := min(3+int(binary.BigEndian.Uint16(data)), len(data))
			at += time.Duration(data[2]) * 10 * time.Millisecond
			datagrams, data = append(datagrams, ingest.Datagram{Data: data[3:end:end], At: at}), data[end:]
		}
		memory := memregions.New(8 << 20 >> (10 * btoi(scarce)))
		_, _ = ingest.Feed(sdp, datagrams, ingest.Options{Buffers: memory}, checker{t}, func(time.Time) {})
		testkit.Must(t, memory.Close())
	})
}

func addSeed(f *testing.F, r recording) {
	data := []byte{0, 36, 0, 0x80, 200, 0, 6, 31: 0x81, 203, 0, 1, 38: 0} // a sender report and a goodbye
	for _, d := range wire(f, r.packets[:24], 0) {
		size := len(d.Data)
		if d.Data[1]&0x7f != 33 {
			size = min(size, 160)
		}
		data = append(append(data, byte(size>>8), byte(size), d.Data[1]>>7), d.Data[:size]...)
	}
	f.Add(r.sdp, data, false)
	f.Add("", data, true)
}

func FuzzCapture(f *testing.F) {
	datagrams := wire(f, record(f, "h264.mp4").packets[:3], 0)
	f.Add(pcap(f, false, datagrams))
	f.Add(pcap(f, true, datagrams))
	f.Fuzz(func(t *testing.T, data []byte) {
		_ = play(t, testkit.WriteFile(t, "a.pcap", data), checker{t}, ingest.Options{Unpaced: true})
	})
}

func FuzzRedact(f *testing.F) {
	f.Add("p@ss/#?", "cam.local/a?b=c")
	f.Fuzz(func(t *testing.T, password, rest string) {
		if got := ingest.Redact("rtsp://admin:secret" + password + "@" + rest); !strings.HasPrefix(got, "rtsp://admin:xxxxx@") {
			t.Errorf("got %q", got)
		}
	})
}

func BenchmarkPackets(b *testing.B) {
	r := record(b, "h264.mp4")
	for range 5 {
		r.packets = append(r.packets, r.packets...)
	}
	datagrams, memory := wire(b, r.packets, 0), memregions.New(8<<20)
	b.ReportAllocs()
	for b.Loop() {
		_, _ = ingest.Feed("", datagrams, ingest.Options{Buffers: memory}, checker{b}, func(time.Time) {})
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(datagrams)), "ns/packet")
}
