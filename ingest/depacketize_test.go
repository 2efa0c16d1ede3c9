package ingest

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/pion/rtp"
)

func TestParseFindsThePayloadBetweenExtensionAndPadding(t *testing.T) {
	datagram := func(firstByte byte, rest ...byte) []byte {
		return append([]byte{firstByte, 96, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3}, rest...)
	}
	tests := []struct {
		name     string
		datagram []byte
		// want is nil if the datagram must be refused.
		want []byte
	}{
		{name: "plain", datagram: datagram(0x80, 7), want: []byte{7}},
		{name: "with a CSRC", datagram: datagram(0x81, 9, 9, 9, 9, 7), want: []byte{7}},
		{name: "extended and padded", datagram: datagram(0xb0, 9, 9, 0, 1, 9, 9, 9, 9, 7, 0, 2), want: []byte{7}},
		{name: "version 1", datagram: datagram(0x40, 7)},
		{name: "half an extension header", datagram: datagram(0x90, 9, 9)},
		{name: "an extension past the end", datagram: datagram(0x90, 9, 9, 0, 1, 7)},
		{name: "padding into the header", datagram: datagram(0xa0, 7, 3)},
		{name: "empty"},
	}
	for _, test := range tests {
		var p packet
		ok := p.parse(test.datagram, new(rtp.Header))
		if ok != (test.want != nil) || !bytes.Equal(p.payload, test.want) {
			t.Errorf("%s: got the payload %v (valid: %v), want %v", test.name, p.payload, ok, test.want)
		}
	}
}

func TestBadPayloadsAreRefusedWithTheirReason(t *testing.T) {
	tests := []struct {
		name    string
		codec   Codec
		payload []byte
		want    error
	}{
		{name: "a unit past the end", codec: H264, payload: []byte{24, 0, 9, 0x67}, want: errMalformed},
		{name: "no FU header", codec: H264, payload: []byte{28}, want: errMalformed},
		{name: "STAP-B", codec: H264, payload: []byte{25, 0, 0}, want: errInterleaved},
		{name: "FU-B", codec: H264, payload: []byte{29, 0x85, 0, 0}, want: errInterleaved},
		{name: "an undefined type", codec: H264, payload: []byte{30, 1}, want: nil},
		{name: "half a header", codec: H265, payload: []byte{2}, want: errMalformed},
		{name: "PACI", codec: H265, payload: []byte{50 << 1, 1, 0}, want: errInterleaved},
		{name: "half an extension", codec: MPEG2, payload: []byte{4, 0, 0, 0, 0, 0}, want: errMalformed},
		{name: "type 2", codec: JPEG, payload: []byte{0, 0, 0, 0, 2, 50, 8, 8}, want: errJPEGType},
		{name: "no tables", codec: JPEG, payload: []byte{0, 0, 0, 0, 1, 255, 8, 8, 0, 0, 0, 0}, want: errMalformed},
		{name: "no sync byte", codec: transportStream, payload: make([]byte, tsPacketSize), want: errMalformed},
	}
	for _, test := range tests {
		f := newFramer(newSyntax(test.codec, nil), heapBuffers{}, func(Frame) {})
		d := newDepacketizer(payloadFormat{codec: test.codec})
		if got := d.depacketize(f, test.payload, false); !errors.Is(got, test.want) {
			t.Errorf("%s, %s: got %v, want %v", test.codec, test.name, got, test.want)
		}
	}
}

func TestAnAdaptationFieldIsStuffingIfItOutgrowsItsContents(t *testing.T) {
	withPCR := []byte{0x10, 1, 2, 3, 4, 5, 6}
	tests := []struct {
		name  string
		field []byte
		want  bool
	}{
		{name: "empty", field: nil, want: true},
		{name: "no flags", field: []byte{0}, want: true},
		{name: "a random access flag", field: []byte{0x40}, want: false},
		{name: "a PCR", field: withPCR, want: false},
		{name: "a PCR and one more byte", field: slices.Concat(withPCR, []byte{0xff}), want: true},
		{name: "a splice countdown", field: []byte{0x04, 9}, want: false},
		{name: "private data", field: []byte{0x02, 2, 0xff, 0xff}, want: false},
	}
	for _, test := range tests {
		if got := hasStuffing(test.field); got != test.want {
			t.Errorf("%s: got %v, want %v", test.name, got, test.want)
		}
	}
}

func TestAPESHeaderGivesItsSizeAndAll33BitsOfItsPTS(t *testing.T) {
	var got pesHeader
	payload, ok := got.parse([]byte{0, 0, 1, 0xe0, 0, 108, 0x80, 0x80, 5, 0x29, 0x00, 0x03, 0x00, 0x05, 7})
	want := pesHeader{payloadSize: 100, hasPTS: true, pts: 1<<32 + 1<<15 + 2}
	if !ok || got != want || !bytes.Equal(payload, []byte{7}) {
		t.Errorf("got %+v and the payload %v (valid: %v), want %+v and [7]", got, payload, ok, want)
	}
}

func TestAPTSGoesOnAcrossItsWrapInEitherDirection(t *testing.T) {
	d := tsDepacketizer{lastPTS: 1<<33 - 100}
	d.advancePTS(50)
	if d.extendedPTS != 150 {
		t.Errorf("a step forward gave %d ticks, want 150", d.extendedPTS)
	}
	d.advancePTS(1<<33 - 10)
	if d.extendedPTS != 90 {
		t.Errorf("a step back gave %d ticks, want 90", d.extendedPTS)
	}
}

func TestTheFirstVideoStreamOfAProgramIsChosen(t *testing.T) {
	program := []byte{0xe1, 0x00, 0xf0, 2, 9, 9}
	audio := []byte{0x0f, 0xe1, 0x01, 0xf0, 1, 0x1b}
	h265 := []byte{0x24, 0xe1, 0x02, 0xf0, 0}
	h264 := []byte{0x1b, 0xe1, 0x03, 0xf0, 0}
	if codec, pid, _ := findVideoStream(slices.Concat(program, audio, h265, h264)); codec != H265 || pid != 0x102 {
		t.Errorf("got %q with PID %#x, want H.265 with PID 0x102", codec, pid)
	}
	if codec, _, found := findVideoStream(slices.Concat(program, audio)); found {
		t.Errorf("got %q in a program of audio, want nothing", codec)
	}
}

func TestACodecIsRecognisedOnlyOnProof(t *testing.T) {
	h264 := [][]byte{testPSlice}
	h265 := [][]byte{{0x02, 0x01, 0xd0}}
	noise := [][]byte{{0xff, 0xff, 0xff}}
	ts := append([]byte{tsSyncByte, 0x40}, make([]byte, tsPacketSize-2)...)
	tests := []struct {
		name     string
		payloads [][]byte
		want     Codec
	}{
		{name: "four H.264 slices", payloads: slices.Repeat(h264, 4), want: ""},
		{name: "five H.264 slices", payloads: slices.Repeat(h264, 5), want: H264},
		{name: "a broken run", payloads: slices.Concat(h264, h264, h264, noise, h264, h264), want: ""},
		{name: "two H.265 slices", payloads: slices.Repeat(h265, 2), want: ""},
		{name: "three H.265 slices", payloads: slices.Repeat(h265, 3), want: H265},
		{name: "an aggregation packet", payloads: [][]byte{{24, 0, 1, 0x67, 0, 1, 0x68}}, want: H264},
		{name: "an MPEG-4 picture", payloads: [][]byte{{0, 0, 1, mpeg4VOP, 0}}, want: MPEG4},
		{name: "a TS packet", payloads: [][]byte{ts}, want: transportStream},
	}
	for _, test := range tests {
		var s sniffer
		for _, payload := range test.payloads {
			s.add(96, payload)
		}
		if s.codec != test.want {
			t.Errorf("%s: got %q, want %q", test.name, s.codec, test.want)
		}
	}
}
