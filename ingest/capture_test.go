package ingest_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

// typePrinter is a Sink.
type typePrinter struct{}

func (typePrinter) Frame(f ingest.Frame) {
	fmt.Printf("%c", f.Type)
	f.Release()
}
func (typePrinter) Pause()           { fmt.Println() }
func (typePrinter) Notice(err error) { log.Print(err) }

func Example() {
	source, err := ingest.Open("../testdata/mpeg1.mpg", ingest.Options{Unpaced: true}) // or rtp://0.0.0.0:5004
	if err != nil {
		log.Fatal(err)
	}
	defer source.Close()
	if err := source.Run(context.Background(), typePrinter{}); err != nil {
		log.Print(err)
	}
	// Output: IPBBPBBPBBIBBPBBPBBPBBIB
}

// pcap returns a capture of datagrams, with audio beside them. Those over 1000
// bytes are in IP fragments.
func pcap(t testing.TB, ng bool, datagrams []ingest.Datagram) []byte {
	var file bytes.Buffer
	var write func(gopacket.CaptureInfo, []byte) error
	flush := func() error { return nil }
	if ng {
		w, err := pcapgo.NewNgWriter(&file, layers.LinkTypeEthernet)
		testkit.Must(t, err)
		write, flush = w.WritePacket, w.Flush
	} else {
		w := pcapgo.NewWriter(&file)
		testkit.Must(t, w.WriteFileHeader(65535, layers.LinkTypeEthernet))
		write = w.WritePacket
	}
	serialize := func(parts ...gopacket.SerializableLayer) []byte {
		buf := gopacket.NewSerializeBuffer()
		testkit.Must(t, gopacket.SerializeLayers(buf, gopacket.SerializeOptions{FixLengths: true}, parts...))
		return buf.Bytes()
	}
	mac, host := make(net.HardwareAddr, 6), net.IPv4(127, 0, 0, 1)
	for i, d := range datagrams {
		for j, payload := range [][]byte{{0x80, 8, 0, byte(i), 0, 0, 0, 0, 1, 1, 1, 1, 5, 5}, d.Data} {
			udp := serialize(&layers.UDP{SrcPort: 4000, DstPort: 5004}, gopacket.Payload(payload))
			for at := 0; at < len(udp); at += 1000 {
				ip := &layers.IPv4{Version: 4, Id: uint16(2*i + j), FragOffset: uint16(at / 8), Protocol: layers.IPProtocolUDP, SrcIP: host, DstIP: host}
				ip.Flags = layers.IPv4MoreFragments * layers.IPv4Flag(btoi(at+1000 < len(udp)))
				frame := serialize(&layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: layers.EthernetTypeIPv4}, ip, gopacket.Payload(udp[at:min(at+1000, len(udp))]))
				testkit.Must(t, write(gopacket.CaptureInfo{Timestamp: time.Unix(1e9, 0).Add(d.At), CaptureLength: len(frame), Length: len(frame)}, frame))
			}
		}
	}
	testkit.Must(t, flush())
	return file.Bytes()
}

func play(t testing.TB, path string, sink ingest.Sink, opt ingest.Options) error {
	source, err := ingest.Open(path, opt)
	if err != nil {
		return err
	}
	defer source.Close()
	return source.Run(t.Context(), sink)
}

func TestCaptures(t *testing.T) {
	r := record(t, "h265-slices.ts", "-pkt_size", "8000", "-f", "rtp")
	for _, name := range []string{"a.pcap", "a.pcapng"} {
		data, v := pcap(t, name == "a.pcapng", wire(t, r.packets, 0)), newViewer(t)
		testkit.Must(t, play(t, testkit.WriteFile(t, name, data), v, ingest.Options{Unpaced: true}))
		v.expect(r.want)

		v = newViewer(t)
		err := play(t, testkit.WriteFile(t, name, data[:len(data)/2+1]), v, ingest.Options{Unpaced: true})
		if err == nil || !strings.Contains(err.Error(), "truncated") || len(v.sums) < 10 {
			t.Errorf("half of %s gave %d pictures, and %v", name, len(v.sums), err)
		}
	}
}

func TestFilesArePacedByTheirTimestamps(t *testing.T) {
	capture := testkit.WriteFile(t, "a.pcap", pcap(t, false, wire(t, record(t, "jpeg.mkv").packets, 0)))
	for _, path := range []string{testkit.Clip("jpeg.mkv"), capture} {
		v := newViewer(t)
		testkit.Must(t, play(t, path, v, ingest.Options{}))
		first, last := v.frames[0].Arrival, v.frames[len(v.frames)-1].Arrival
		if span := last.Sub(first).Round(10 * time.Millisecond); span != 440*time.Millisecond || last.After(time.Now()) {
			t.Errorf("%s: 12 frames in %v", path, span)
		}
	}
}

func TestTruncatedFilesKeepTheirFirstFrames(t *testing.T) {
	indexFirst := testkit.WriteFile(t, "h264.mp4", nil)
	testkit.FFmpeg(t, "-i", testkit.Clip("h264.mp4"), "-c", "copy", "-movflags", "faststart", indexFirst)
	for _, path := range []string{indexFirst, testkit.Clip("h264-bframes.mkv"), testkit.Clip("mpeg4.avi"), testkit.Clip("h265-slices.ts")} {
		data, err := os.ReadFile(path)
		testkit.Must(t, err)
		var got keep
		err = play(t, testkit.WriteFile(t, "cut", data[:len(data)/2+77]), &got, ingest.Options{Unpaced: true})
		if err == nil || !strings.Contains(err.Error(), "truncated") || len(got) < 10 {
			t.Errorf("half of %s gave %d frames, and %v", path, len(got), err)
		}
	}
}
