package ingest_test

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/jpeg"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

func controlAt(t *testing.T, at time.Duration, packets ...rtcp.Packet) ingest.Datagram {
	data, err := rtcp.Marshal(packets)
	testkit.Must(t, err)
	return ingest.Datagram{Data: data, At: at}
}

func delayedBy(by time.Duration, d []ingest.Datagram) []ingest.Datagram {
	for i := range d {
		d[i].At += by
	}
	return d
}

// framesOf returns the frames of a stream without decoding them.
func framesOf(t *testing.T, sdp string, d []ingest.Datagram) (kept keep) {
	_, err := ingest.Feed(sdp, d, ingest.Options{}, &kept, func(time.Time) {})
	testkit.Must(t, err)
	return kept
}

func TestGoodbyeOvertakesTheLastPackets(t *testing.T) {
	r := record(t, "jpeg.mkv")
	d := wire(t, r.packets, 0)
	last := len(d) - 1
	v, _ := view(t, "", slices.Insert(d, last, controlAt(t, d[last].At, &rtcp.Goodbye{Sources: []uint32{r.packets[0].SSRC}})))
	v.expect(r.want)
	if v.pauses != 1 {
		t.Errorf("%d pauses", v.pauses)
	}
}

func TestSenderReportAheadOfARestart(t *testing.T) {
	first, second := record(t, "h264.mp4"), record(t, "h264.mp4")
	each(func(_ int, p *rtp.Packet) { p.SSRC++ })(second.packets)
	report := func(r recording, at time.Duration) []ingest.Datagram {
		sr := &rtcp.SenderReport{SSRC: r.packets[0].SSRC, RTPTime: r.packets[0].Timestamp, NTPTime: 3e9 << 32}
		return []ingest.Datagram{controlAt(t, at, sr)}
	}
	d := wire(t, first.packets, 0)
	end := d[len(d)-1].At
	frames := framesOf(t, "", slices.Concat(report(first, 0), d, report(second, end), delayedBy(end, wire(t, second.packets, 0))))
	if i := slices.IndexFunc(frames, func(f ingest.Frame) bool { return f.SenderTime.IsZero() }); i >= 0 || len(frames) != 2*len(first.want) {
		t.Errorf("of %d frames, the first with no sender's time is %d", len(frames), i)
	}
}

func TestGoodbyeEndsTheSendersClock(t *testing.T) {
	r := record(t, "h264.mp4")
	ssrc, d := r.packets[0].SSRC, wire(t, r.packets, 0)
	end := d[len(d)-1].At
	d = append(d, controlAt(t, end, &rtcp.SenderReport{SSRC: ssrc, NTPTime: 3e9 << 32}, &rtcp.Goodbye{Sources: []uint32{ssrc}}))
	frames := framesOf(t, "", append(d, delayedBy(end+time.Second, wire(t, r.packets, 20000))...))
	if at := frames[len(frames)-1].SenderTime; !at.IsZero() {
		t.Errorf("the second run is timed by the first's report: %v", at)
	}
}

func TestPayloadTypeChangesWithinASequence(t *testing.T) {
	first, second := record(t, "h264.mp4"), record(t, "jpeg.mkv")
	each(func(_ int, p *rtp.Packet) { p.SSRC = first.packets[0].SSRC })(second.packets)
	v, stats := view(t, "", wire(t, slices.Concat(first.packets, second.packets), 0))
	v.expect(slices.Concat(first.want, second.want))
	if stats.Lost+stats.Foreign > 0 {
		t.Errorf("%+v", stats)
	}
}

// bitString packs the ones and zeros of text, and ends them as H.264 does.
func bitString(text string) (out []byte) {
	for i, c := range bytes.ReplaceAll([]byte(text+"1"), []byte(" "), nil) {
		if i%8 == 0 {
			out = append(out, 0)
		}
		out[i/8] |= (c - '0') << (7 - i%8)
	}
	return out
}

func TestFieldsPairUpAfterALoneOne(t *testing.T) {
	sps := append([]byte{0x67, 77, 0, 30}, bitString("1 1 011 011 0 1 1 0 0 1 0 0")...)
	pps := append([]byte{0x68}, bitString("1 1 0 0 1 1 1 0 00 1 1 1 0 0 0")...)
	h264 := func(kind, number, bottom string) []byte {
		return append([]byte{0, 0, 1, 0x41}, bitString("1"+kind+"1"+number+"1"+bottom+"1111 1111")...)
	}
	mpeg2 := func(kind, number, structure byte) []byte {
		return []byte{0, 0, 0, 0, 0, 0, 1, 0, 0, number<<6 | kind<<3, 0xff, 0xf8, 0, 0, 1, 0xb5, 0x8f, 0xff, 0xf0 | structure, 0x80, 0, 0, 1, 1, 9, 9, 9}
	}
	sets := slices.Concat([]byte{0, 0, 1}, sps, []byte{0, 0, 1}, pps)
	for payloadType, fields := range map[uint8][][]byte{
		96: {
			slices.Concat(sets, h264("1", "0001", "1")), slices.Concat(sets, h264("011", "0010", "0")),
			h264("1", "0010", "1"), h264("1", "0011", "0"), h264("1", "0011", "1"),
		},
		32: {mpeg2(2, 1, 2), mpeg2(1, 2, 1), mpeg2(2, 2, 2), mpeg2(2, 3, 1), mpeg2(2, 3, 2)},
	} {
		var packets []rtp.Packet
		for i, payload := range fields {
			header := rtp.Header{Version: 2, PayloadType: payloadType, Timestamp: uint32(i+1) / 2 * 3600, Marker: i%2 == 0}
			packets = append(packets, rtp.Packet{Header: header, Payload: payload})
		}
		frames := framesOf(t, "m=video 5004 RTP/AVP 96\na=rtpmap:96 H264/90000\n", wire(t, packets, 0))
		var second []bool
		for _, f := range frames {
			second = append(second, f.SecondField)
		}
		if !slices.Equal(second, []bool{false, false, true, false, true}) || frames[1].Kind != scheduler.Key {
			t.Errorf("payload type %d: second fields %v", payloadType, second)
		}
	}
}

// Go's encoder scales the standard tables by its quality as RFC 2435 does by Q.
func TestJPEGTablesFromQ(t *testing.T) {
	picture := image.NewRGBA(image.Rect(0, 0, 64, 48))
	for i := range picture.Pix {
		picture.Pix[i] = byte(i * i >> 3)
	}
	for _, q := range []int{5, 50, 90} {
		var file bytes.Buffer
		testkit.Must(t, jpeg.Encode(&file, picture, &jpeg.Options{Quality: q}))
		path := filepath.Join(t.TempDir(), "picture.jpg")
		testkit.Must(t, os.WriteFile(path, file.Bytes(), 0o600))
		_, scan, _ := bytes.Cut(file.Bytes(), []byte{0xff, 0xda})
		payload := append([]byte{0, 0, 0, 0, 1, byte(q), 64 / 8, 48 / 8}, scan[binary.BigEndian.Uint16(scan):]...)
		v, _ := view(t, "", wire(t, []rtp.Packet{{Header: rtp.Header{Version: 2, PayloadType: 26, Marker: true}, Payload: payload}}, 0))
		v.expect(testkit.FrameMD5(t, path))
	}
}

func TestALargeKeyFrameComesWhole(t *testing.T) {
	r := record(t, "h264.mp4")
	p := r.packets[len(r.packets)-1]
	p.Timestamp += 3600
	unit := append([]byte{0x65, 0x88, 0x80}, bytes.Repeat([]byte{0xaa}, 500<<10)...)
	d := wire(t, append(r.packets, fragment(false, unit, 1200, p)...), 65300)
	a, b := &d[len(r.packets)], &d[len(d)-1]
	a.Data, b.Data = b.Data, a.Data
	frames := framesOf(t, "", d)
	if f := frames[len(frames)-1]; f.Fault != ingest.Intact || f.Kind != scheduler.Key || !bytes.HasSuffix(f.Data, unit) {
		t.Errorf("fault %v, kind %v, %d bytes", f.Fault, f.Kind, len(f.Data))
	}
}

func TestJPEGRestartMarkers(t *testing.T) {
	// A flat tile of one MCU is a whole restart interval, and decodes alike anywhere.
	encode := func(width int) []byte {
		var file bytes.Buffer
		testkit.Must(t, jpeg.Encode(&file, image.NewRGBA(image.Rect(0, 0, width, 16)), &jpeg.Options{Quality: 50}))
		return file.Bytes()
	}
	path := filepath.Join(t.TempDir(), "picture.jpg")
	testkit.Must(t, os.WriteFile(path, encode(48), 0o600))
	_, tile, _ := bytes.Cut(encode(16), []byte{0xff, 0xda})
	tile = tile[binary.BigEndian.Uint16(tile) : len(tile)-2]

	for excess, intact := range map[int]bool{0: true, 12: true, 40: false} {
		var packets []rtp.Packet
		for i, marker := range []byte{0xd0, 0xd1, 0xd9} {
			header := []byte{0, 0, 0, byte(i * (len(tile) + 2 + excess)), 65, 50, 48 / 8, 16 / 8, 0, 1, 0xc0, byte(i)}
			packets = append(packets, rtp.Packet{
				Header: rtp.Header{Version: 2, PayloadType: 26, Marker: i == 2}, Payload: slices.Concat(header, tile, []byte{0xff, marker}),
			})
		}
		if v, _ := view(t, "", wire(t, packets, 0)); intact {
			v.expect(testkit.FrameMD5(t, path))
		} else if v.frames[0].Fault != ingest.Damaged {
			t.Errorf("a hole of %d bytes gave fault %v", excess, v.frames[0].Fault)
		}
	}
}
