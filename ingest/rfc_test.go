package ingest_test

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/jpeg"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

// The tests in this file cover what the standards allow, but ffmpeg does not send.

const (
	jpegPayloadType  = 26
	mpeg2PayloadType = 32
	tsPayloadType    = 33
	// someNTPTime is a whole second in 1995.
	someNTPTime = 3e9 << 32
)

func rtcpAt(t *testing.T, at time.Duration, packets ...rtcp.Packet) ingest.Datagram {
	data, err := rtcp.Marshal(packets)
	testkit.Must(t, err)
	return ingest.Datagram{Data: data, At: at}
}

func TestGoodbyeOvertakesTheLastPackets(t *testing.T) {
	r := record(t, "jpeg.mkv")
	d := toDatagrams(t, r.packets, 0)
	bye := rtcpAt(t, endOf(d), &rtcp.Goodbye{Sources: []uint32{r.packets[0].SSRC}})
	v, _ := view(t, "", slices.Insert(d, len(d)-1, bye))
	v.expect(r.want)
	if v.pauses != 1 {
		t.Errorf("got %d pauses, want 1", v.pauses)
	}
}

func TestSenderReportAheadOfARestart(t *testing.T) {
	withReport := func(packets []rtp.Packet) []ingest.Datagram {
		report := &rtcp.SenderReport{SSRC: packets[0].SSRC, RTPTime: packets[0].Timestamp, NTPTime: someNTPTime}
		return slices.Insert(toDatagrams(t, packets, 0), 0, rtcpAt(t, 0, report))
	}
	r := record(t, "h264.mp4")
	first := withReport(r.packets)
	alterEach(r.packets, func(_ int, p *rtp.Packet) { p.SSRC++ })
	second := delayedBy(endOf(first), withReport(r.packets))

	frames := framesOf(t, "", slices.Concat(first, second))
	if want := 2 * len(r.want); len(frames) != want {
		t.Errorf("got %d frames, want %d", len(frames), want)
	}
	for i, f := range frames {
		if f.SenderTime.IsZero() {
			t.Fatalf("frame %d has no SenderTime, want one on every frame", i)
		}
	}
}

func TestGoodbyeEndsTheSendersClock(t *testing.T) {
	r := record(t, "h264.mp4")
	ssrc := r.packets[0].SSRC
	first := toDatagrams(t, r.packets, 0)
	report := &rtcp.SenderReport{SSRC: ssrc, NTPTime: someNTPTime}
	first = append(first, rtcpAt(t, endOf(first), report, &rtcp.Goodbye{Sources: []uint32{ssrc}}))
	second := delayedBy(endOf(first)+time.Second, toDatagrams(t, r.packets, 20000))

	frames := framesOf(t, "", slices.Concat(first, second))
	if got := frames[len(frames)-1].SenderTime; !got.IsZero() {
		t.Errorf("the second run has the SenderTime %v from the first one's report, want none", got)
	}
}

func TestPayloadTypeChangesWithinASequence(t *testing.T) {
	first := record(t, "h264.mp4")
	second := record(t, "jpeg.mkv")
	alterEach(second.packets, func(_ int, p *rtp.Packet) { p.SSRC = first.packets[0].SSRC })
	v, stats := view(t, "", toDatagrams(t, slices.Concat(first.packets, second.packets), 0))
	v.expect(slices.Concat(first.want, second.want))
	if stats.Lost+stats.Foreign > 0 {
		t.Errorf("got %+v, want no packet lost or foreign", stats)
	}
}

func TestReservedUnitsAreIgnoredAndForbiddenOnesAreDamage(t *testing.T) {
	const (
		forbiddenBit = 0x80
		damagedFrame = 24
	)
	frame := 0
	r := repacketize(t, "h264.mp4", func(p rtp.Packet, isSlice bool) []rtp.Packet {
		// This unit has type 0, and holds what would pass for the start of a picture.
		reserved := p
		reserved.Marker = false
		reserved.Payload = []byte{0, 0x80, 0, 0, 1, 0x65, 0x88, 1}
		if isSlice {
			frame++
		}
		if frame == damagedFrame+1 {
			p.Payload[0] |= forbiddenBit
		}
		return []rtp.Packet{reserved, p}
	})
	v, _ := view(t, r.sdp, toDatagrams(t, r.packets, 0))
	if right := v.countRight(r.want); len(v.frames) != 100 || right != 99 {
		t.Fatalf("got %d frames and %d right pictures, want 100 and 99", len(v.frames), right)
	}
	if got := v.frames[damagedFrame].Fault; got != ingest.Damaged {
		t.Errorf("the frame with the forbidden bit has fault %v, want Damaged", got)
	}
}

func TestMPEG2ExtensionHeaderIsSkipped(t *testing.T) {
	const tBit = 0x04
	extensions := [][]byte{
		{0, 0, 0, 0},
		// The E and D bits add the composite display word, and then two words of extensions.
		{0x40, 0, 0, 1, 0, 0, 0, 0, 2, 9, 9, 9, 9, 9, 9, 9},
	}
	r := record(t, "mpeg2.ts")
	alterEach(r.packets, func(i int, p *rtp.Packet) {
		p.Payload[0] |= tBit
		p.Payload = slices.Insert(p.Payload, 4, extensions[i%len(extensions)]...)
	})
	v, _ := view(t, "", toDatagrams(t, r.packets, 0))
	v.expect(r.want)
}

func TestTransportStreamFramesComeWithoutDelay(t *testing.T) {
	filters := map[string]string{
		"h264-slices.ts": "null",
		"h265.mp4":       "null",
		"mpeg2.ts":       "null",
		"mpeg4.mp4":      "dump_extra",
	}
	for clip, filter := range filters {
		r := record(t, clip, "-bsf:v", filter, "-f", "rtp_mpegts")
		v, _ := view(t, "", toDatagrams(t, r.packets, 0))
		// The last, partly filled packet is never sent, and it may hold three frames.
		atLeast := len(r.want) - 3
		if right := v.countRight(r.want); right < atLeast || right != len(v.checksums) {
			t.Errorf("%s: got %d pictures, %d of them right; want at least %d, all right",
				clip, len(v.checksums), right, atLeast)
		}
		waits := slices.DeleteFunc(v.delays, func(d time.Duration) bool { return d == 0 })
		if len(waits) > 4 {
			t.Errorf("%s: frames waited %v, want at most 4 to wait", clip, waits)
		}
	}
}

// h264Fields returns a lone bottom field and then two pairs of fields, of which the first begins with a key frame.
func h264Fields() [][]byte {
	const (
		sliceP = "1"
		sliceI = "011"
		top    = "0"
		bottom = "1"
	)
	// The SPS has frame_mbs_only_flag clear, and a frame_num of 4 bits.
	sps := slices.Concat(startCode, []byte{0x67, 77, 0, 30}, ingest.RBSP("1 1 011 011 0 1 1 0 0 1 0 0"))
	pps := slices.Concat(startCode, []byte{0x68}, ingest.RBSP("1 1 0 0 1 1 1 0 00 1 1 1 0 0 0"))
	field := func(sliceType, frameNum, parity string) []byte {
		const (
			firstMB      = "1"
			ppsID        = "1"
			fieldPicFlag = "1"
			data         = "1111 1111"
		)
		header := ingest.RBSP(firstMB + sliceType + ppsID + frameNum + fieldPicFlag + parity + data)
		return slices.Concat(startCode, []byte{0x41}, header)
	}
	return [][]byte{
		slices.Concat(sps, pps, field(sliceP, "0001", bottom)),
		slices.Concat(sps, pps, field(sliceI, "0010", top)),
		field(sliceP, "0010", bottom),
		field(sliceP, "0011", top),
		field(sliceP, "0011", bottom),
	}
}

// mpeg2Fields returns the same fields as h264Fields, as RTP payloads of MPEG-2.
func mpeg2Fields() [][]byte {
	const (
		typeI  = 1
		typeP  = 2
		top    = 1
		bottom = 2
	)
	field := func(codingType, temporalReference, structure byte) []byte {
		payloadHeader := []byte{0, 0, 0, 0}
		picture := []byte{0, 0, 1, 0, 0, temporalReference<<6 | codingType<<3, 0xff, 0xf8}
		codingExtension := []byte{0, 0, 1, 0xb5, 0x8f, 0xff, 0xf0 | structure, 0x80}
		slice := []byte{0, 0, 1, 1, 9, 9, 9}
		return slices.Concat(payloadHeader, picture, codingExtension, slice)
	}
	return [][]byte{
		field(typeP, 1, bottom),
		field(typeI, 2, top),
		field(typeP, 2, bottom),
		field(typeP, 3, top),
		field(typeP, 3, bottom),
	}
}

func TestFieldsPairUpAfterALoneOne(t *testing.T) {
	const sdp = "m=video 5004 RTP/AVP 96\na=rtpmap:96 H264/90000\n"
	for payloadType, fields := range map[uint8][][]byte{96: h264Fields(), mpeg2PayloadType: mpeg2Fields()} {
		var packets []rtp.Packet
		for i, payload := range fields {
			picture := uint32(i+1) / 2
			header := rtp.Header{
				Version:     2,
				PayloadType: payloadType,
				Timestamp:   picture * ticksPerFrame,
				Marker:      i%2 == 0,
			}
			packets = append(packets, rtp.Packet{Header: header, Payload: payload})
		}
		frames := framesOf(t, sdp, toDatagrams(t, packets, 0))
		var got []bool
		for _, f := range frames {
			got = append(got, f.SecondField)
		}
		if want := []bool{false, false, true, false, true}; !slices.Equal(got, want) {
			t.Fatalf("payload type %d: SecondField is %v, want %v", payloadType, got, want)
		}
		if frames[1].Kind != scheduler.Key {
			t.Errorf("payload type %d: the I-field has kind %v, want a key frame", payloadType, frames[1].Kind)
		}
	}
}

func TestJPEGTablesMayBeSentOnce(t *testing.T) {
	// These are offsets in the first payload of an image.
	const (
		qAt      = 5
		lengthAt = 10
		tablesAt = 12
	)
	r := record(t, "jpeg.mkv")
	alterEach(r.packets, func(i int, p *rtp.Packet) {
		p.Payload[qAt] = 128 // With this Q, the tables never change.
		beginsImage := binary.BigEndian.Uint32(p.Payload) == 0
		if i > 0 && beginsImage {
			length := int(binary.BigEndian.Uint16(p.Payload[lengthAt:]))
			p.Payload = slices.Replace(p.Payload, lengthAt, tablesAt+length, 0, 0)
		}
	})
	v, _ := view(t, "", toDatagrams(t, r.packets, 0))
	v.expect(r.want)
}

// encodeJPEG returns a picture as a 4:2:0 JPEG file, and the scan data of that file with its end marker.
func encodeJPEG(t *testing.T, picture image.Image, quality int) (file, scan []byte) {
	var buf bytes.Buffer
	testkit.Must(t, jpeg.Encode(&buf, picture, &jpeg.Options{Quality: quality}))
	_, scanHeader, _ := bytes.Cut(buf.Bytes(), []byte{0xff, 0xda})
	return buf.Bytes(), scanHeader[binary.BigEndian.Uint16(scanHeader):]
}

func jpegPacket(payload []byte, marker bool) rtp.Packet {
	return rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: jpegPayloadType, Marker: marker}, Payload: payload}
}

func TestAWideJPEGTakesItsSizeFromTheSDPOrFromItsScan(t *testing.T) {
	const (
		sdp     = "m=video 5004 RTP/AVP 26\n"
		type420 = 1
		q       = 50
	)
	tests := []struct {
		name, attribute       string
		sentWidth, sentHeight byte
		wantWidth             int
	}{
		{name: "zeros", attribute: "a=x-dimensions:2560,32", wantWidth: 2560},
		{name: "low bits", attribute: "a=framesize:26 2560-32", sentWidth: 64, sentHeight: 4, wantWidth: 2560},
		{name: "low bits and no SDP", sentWidth: 64, sentHeight: 4, wantWidth: 2560},
		{name: "a zero and no SDP", sentHeight: 4, wantWidth: 2592},
		{name: "a zero and a stale SDP", attribute: "a=x-dimensions:2560,32", sentHeight: 4, wantWidth: 2688},
		{name: "a wrong SDP", attribute: "a=x-dimensions:2560,1440", sentWidth: 80, sentHeight: 4, wantWidth: 640},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			picture := image.NewRGBA(image.Rect(0, 0, tt.wantWidth, 32))
			for i := range picture.Pix {
				picture.Pix[i] = byte(i >> 5)
			}
			file, scan := encodeJPEG(t, picture, q)
			header := []byte{0, 0, 0, 0, type420, q, tt.sentWidth, tt.sentHeight}
			packets := []rtp.Packet{jpegPacket(append(header, scan...), true)}
			v, _ := view(t, sdp+tt.attribute, toDatagrams(t, packets, 0))
			v.expect(testkit.FrameMD5(t, testkit.WriteFile(t, "wide.jpg", file)))
		})
	}
}

// Go's encoder scales the standard tables by its quality, just as RFC 2435 does by Q.
func TestJPEGTablesAreComputedFromQ(t *testing.T) {
	const (
		width   = 64
		height  = 48
		type420 = 1
	)
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for i := range picture.Pix {
		picture.Pix[i] = byte(i * i >> 3)
	}
	for _, q := range []int{5, 50, 90} {
		file, scan := encodeJPEG(t, picture, q)
		header := []byte{0, 0, 0, 0, type420, byte(q), width / 8, height / 8}
		packets := []rtp.Packet{jpegPacket(slices.Concat(header, scan), true)}
		v, _ := view(t, "", toDatagrams(t, packets, 0))
		v.expect(testkit.FrameMD5(t, testkit.WriteFile(t, "picture.jpg", file)))
	}
}

func TestJPEGRestartIntervalsAreJoinedUnlessThereIsAHole(t *testing.T) {
	const (
		width               = 48
		height              = 16
		type420WithRestarts = 65
		q                   = 50
	)
	file, _ := encodeJPEG(t, image.NewRGBA(image.Rect(0, 0, width, height)), q)
	want := testkit.FrameMD5(t, testkit.WriteFile(t, "picture.jpg", file))

	// A flat tile of 16x16 pixels is a whole restart interval, and decodes alike anywhere. The picture is three of
	// them, which end with the markers RST0, RST1 and EOI.
	_, tile := encodeJPEG(t, image.NewRGBA(image.Rect(0, 0, 16, 16)), q)
	tile = bytes.TrimSuffix(tile, []byte{0xff, 0xd9})
	markers := []byte{0xd0, 0xd1, 0xd9}

	tests := []struct {
		// excess is how much further each fragment offset is than the data before it.
		excess int
		intact bool
	}{
		{excess: 0, intact: true},
		{excess: 12, intact: true}, // Some senders count the RTP header.
		{excess: 40, intact: false},
	}
	for _, test := range tests {
		var packets []rtp.Packet
		for i, marker := range markers {
			interval := slices.Concat(tile, []byte{0xff, marker})
			offset := byte(i * (len(interval) + test.excess))
			mainHeader := []byte{0, 0, 0, offset, type420WithRestarts, q, width / 8, height / 8}
			restartHeader := []byte{0, 1, 0xc0, byte(i)}
			payload := slices.Concat(mainHeader, restartHeader, interval)
			packets = append(packets, jpegPacket(payload, i == len(markers)-1))
		}
		v, _ := view(t, "", toDatagrams(t, packets, 0))
		if test.intact {
			v.expect(want)
		} else if got := v.frames[0].Fault; got != ingest.Damaged {
			t.Errorf("a hole of %d bytes gave fault %v, want Damaged", test.excess, got)
		}
	}
}
