package ingest_test

import (
	"bytes"
	"cmp"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

func pcapFile(t testing.TB, datagrams []ingest.Datagram) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	testkit.Must(t, w.WriteFileHeader(65535, layers.LinkTypeEthernet))
	writeCapture(t, w.WritePacket, datagrams)
	return file.Bytes()
}

func pcapngFile(t testing.TB, datagrams []ingest.Datagram) []byte {
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriter(&file, layers.LinkTypeEthernet)
	testkit.Must(t, err)
	writeCapture(t, w.WritePacket, datagrams)
	testkit.Must(t, w.Flush())
	return file.Bytes()
}

// writeCapture writes each datagram after a packet of audio, which a replay must ignore.
func writeCapture(t testing.TB, write func(gopacket.CaptureInfo, []byte) error, datagrams []ingest.Datagram) {
	const pcmaPayloadType = 8
	for i, d := range datagrams {
		audio := []byte{0x80, pcmaPayloadType, 0, byte(i), 0, 0, 0, 0, 1, 1, 1, 1, 5, 5}
		frames := ethernetFrames(t, audio, uint16(2*i))
		frames = append(frames, ethernetFrames(t, d.Data, uint16(2*i+1))...)
		for _, frame := range frames {
			info := gopacket.CaptureInfo{
				Timestamp:     time.Unix(1e9, 0).Add(d.At),
				CaptureLength: len(frame),
				Length:        len(frame),
			}
			testkit.Must(t, write(info, frame))
		}
	}
}

// ethernetFrames wraps a payload in UDP, and that in IPv4 fragments of 1000 bytes with the given ID.
func ethernetFrames(t testing.TB, payload []byte, id uint16) [][]byte {
	const fragmentSize = 1000
	serialize := func(parts ...gopacket.SerializableLayer) []byte {
		buf := gopacket.NewSerializeBuffer()
		testkit.Must(t, gopacket.SerializeLayers(buf, gopacket.SerializeOptions{FixLengths: true}, parts...))
		return buf.Bytes()
	}
	mac := make(net.HardwareAddr, 6)
	ethernet := &layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: layers.EthernetTypeIPv4}
	udp := serialize(&layers.UDP{SrcPort: 4000, DstPort: 5004}, gopacket.Payload(payload))

	var frames [][]byte
	for offset := 0; offset < len(udp); offset += fragmentSize {
		end := min(offset+fragmentSize, len(udp))
		ip := &layers.IPv4{
			Version:    4,
			Id:         id,
			FragOffset: uint16(offset / 8),
			Protocol:   layers.IPProtocolUDP,
			SrcIP:      net.IPv4(127, 0, 0, 1),
			DstIP:      net.IPv4(127, 0, 0, 1),
		}
		if end < len(udp) {
			ip.Flags = layers.IPv4MoreFragments
		}
		frames = append(frames, serialize(ethernet, ip, gopacket.Payload(udp[offset:end])))
	}
	return frames
}

// play opens a file and runs it to its end.
func play(t testing.TB, path string, sink ingest.Sink, opt ingest.Options) error {
	source, err := ingest.Open(path, opt)
	if err != nil {
		return err
	}
	defer source.Close()
	return source.Run(t.Context(), sink)
}

func saysTruncated(err error) bool {
	return err != nil && strings.Contains(err.Error(), "truncated")
}

func TestCapturesAreReplayedAsFarAsTheyGo(t *testing.T) {
	r := record(t, "h265-slices.ts", "-pkt_size", "8000", "-f", "rtp")
	datagrams := toDatagrams(t, r.packets, 0)
	for name, data := range map[string][]byte{"a.pcap": pcapFile(t, datagrams), "a.pcapng": pcapngFile(t, datagrams)} {
		v := newViewer(t)
		testkit.Must(t, play(t, testkit.WriteFile(t, name, data), v, ingest.Options{Unpaced: true}))
		v.expect(r.want)

		v = newViewer(t)
		err := play(t, testkit.WriteFile(t, name, data[:len(data)/2+1]), v, ingest.Options{Unpaced: true})
		if !saysTruncated(err) || len(v.checksums) < 10 {
			t.Errorf("half of %s gave %d pictures and %v; want at least 10, and to be told that it is truncated",
				name, len(v.checksums), err)
		}
	}
}

func TestFilesArePacedByTheirTimestamps(t *testing.T) {
	datagrams := toDatagrams(t, record(t, "jpeg.mkv").packets, 0)
	capture := testkit.WriteFile(t, "a.pcap", pcapFile(t, datagrams))
	for _, path := range []string{testkit.Clip("jpeg.mkv"), capture} {
		v := newViewer(t)
		testkit.Must(t, play(t, path, v, ingest.Options{}))
		first := v.frames[0].Arrival
		last := v.frames[len(v.frames)-1].Arrival
		if span := last.Sub(first).Round(10 * time.Millisecond); span != 440*time.Millisecond {
			t.Errorf("%s: 12 frames came in %v, want 440 ms", path, span)
		}
		if early := time.Until(last); early > 0 {
			t.Errorf("%s: the last frame was delivered %v before its arrival", path, early)
		}
	}
}

func TestTruncatedFilesKeepTheirFirstFrames(t *testing.T) {
	indexFirst := testkit.WriteFile(t, "h264.mp4", nil)
	testkit.FFmpeg(t, "-i", testkit.Clip("h264.mp4"), "-c", "copy", "-movflags", "faststart", indexFirst)
	paths := []string{
		indexFirst,
		testkit.Clip("h264-bframes.mkv"),
		testkit.Clip("mpeg4.avi"),
		testkit.Clip("h265-slices.ts"),
	}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		testkit.Must(t, err)
		var frames frameList
		err = play(t, testkit.WriteFile(t, "cut", data[:len(data)/2+77]), &frames, ingest.Options{Unpaced: true})
		if !saysTruncated(err) || len(frames) < 10 {
			t.Errorf("half of %s gave %d frames and %v; want at least 10, and to be told that it is truncated",
				path, len(frames), err)
		}
	}
}

func TestACaptureWhosePacketsAreFarOutOfOrderLosesNoFrame(t *testing.T) {
	r := record(t, "h264.mp4")
	datagrams := toDatagrams(t, r.packets, 65500)
	for i := range datagrams {
		if i%5 == 0 {
			datagrams[i].At += 400 * time.Millisecond
		}
	}
	slices.SortStableFunc(datagrams, func(a, b ingest.Datagram) int { return cmp.Compare(a.At, b.At) })
	v := newViewer(t)
	testkit.Must(t, play(t, testkit.WriteFile(t, "a.pcap", pcapFile(t, datagrams)), v, ingest.Options{Unpaced: true}))
	v.expect(r.want)
}
