package ingest

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"example.org/mpsd/scheduler"
)

func describeStream(s syntax, data []byte) Frame {
	f := Frame{buffers: heapBuffers{}}
	f.insert(0, data)
	finishFrame(s, &f)
	return f
}

// frameRole is the part of a Frame that says what depends on what.
type frameRole struct {
	frameType byte
	kind      scheduler.Kind
	open      bool
	leading   bool
}

// describedFrame is a frame of a stream, with the role that it must get.
type describedFrame struct {
	name string
	data []byte
	want frameRole
}

func checkRoles(t *testing.T, s syntax, frames []describedFrame) {
	t.Helper()
	for _, frame := range frames {
		f := describeStream(s, frame.data)
		got := frameRole{frameType: f.Type, kind: f.Kind, open: f.Open, leading: f.Leading}
		if got != frame.want || f.Fault != Intact {
			t.Errorf("%s: got %+v with fault %v, want %+v", frame.name, got, f.Fault, frame.want)
		}
	}
}

func TestH264FramesAreDescribedByWhatDependsOnThem(t *testing.T) {
	recoveryPoint := []byte{0x06, 5, 2, 0xaa, 0xaa, 6, 1, 0xc4, 0x80} // A message of user data comes first.
	newPPS := append([]byte{0x68}, RBSP("010 1")...)
	checkRoles(t, newSyntax(H264, annexB(testSPS, testPPS)), []describedFrame{
		{
			name: "an IDR picture",
			data: annexB(testIDRSlice),
			want: frameRole{frameType: 'I', kind: scheduler.Key},
		},
		{
			name: "a P-frame",
			data: annexB(testPSlice),
			want: frameRole{frameType: 'P', kind: scheduler.Reference},
		},
		{
			name: "a B-frame that is no reference",
			data: annexB(testBSlice),
			want: frameRole{frameType: 'B', kind: scheduler.Disposable},
		},
		{
			name: "the same with a new parameter set",
			data: annexB(newPPS, testBSlice),
			want: frameRole{frameType: 'B', kind: scheduler.Reference},
		},
		{
			name: "a bare I-frame",
			data: annexB(testISlice),
			want: frameRole{frameType: 'I', kind: scheduler.Reference},
		},
		{
			name: "an I-frame with an SPS",
			data: annexB(testSPS, testISlice),
			want: frameRole{frameType: 'I', kind: scheduler.Key, open: true},
		},
		{
			name: "a B-frame after that open key frame",
			data: annexB(testBSlice),
			want: frameRole{frameType: 'B', kind: scheduler.Disposable, leading: true},
		},
		{
			name: "a P-frame with a recovery point",
			data: annexB(recoveryPoint, testPSlice),
			want: frameRole{frameType: 'P', kind: scheduler.Key, open: true},
		},
	})
}

func TestAKeyFrameGetsItsParameterSetsAfterItsDelimiter(t *testing.T) {
	delimiter := []byte{0x09, 0x10}
	want := annexB(delimiter, testSPS, testPPS, testIDRSlice)
	s := newSyntax(H264, annexB(testPPS, testSPS))
	if got := describeStream(s, annexB(delimiter, testIDRSlice)).Data; !bytes.Equal(got, want) {
		t.Errorf("a key frame with no sets became % x, want % x", got, want)
	}
	if got := describeStream(s, want).Data; !bytes.Equal(got, want) {
		t.Errorf("a key frame with all its sets became % x, want it unchanged", got)
	}
}

// h265Headers returns an SPS for 1920x1080 in 10-bit 4:2:0 with two sub-layers, and a PPS.
func h265Headers() []byte {
	profile := strings.Repeat("1", 88)
	level := strings.Repeat("1", 8)
	sps := RBSP(strings.Join([]string{
		"0000 001 1",                // There are two sub-layers.
		profile + level,             // These are the general profile and level.
		"0 1 00000000000000", level, // The lower sub-layer has only a level.
		"1 010",                  // The ID is 0, and the chroma format is 4:2:0.
		"0000000000 11110000001", // The coded width is 1920.
		"0000000000 10001000001", // The coded height is 1088.
		"1 1 1 1 00101",          // Four rows of chroma samples are cropped from the bottom.
		"011 011 1",              // The samples have 10 bits.
		"1 010 1 1",              // The lower sub-layer holds one picture.
		"00101 011 1",            // The higher one holds four, and reorders two.
	}, ""))
	return annexB(append([]byte{h265SPS << 1, 1}, sps...), append([]byte{h265PPS << 1, 1}, RBSP("1 1 0 0 000")...))
}

func h265Slice(nalType, temporalID byte, fields string) []byte {
	return annexB(append([]byte{nalType << 1, temporalID + 1}, RBSP(fields)...))
}

func TestH265FramesAreDescribedByTheirTypeAndSubLayer(t *testing.T) {
	const (
		trailN = 0
		trailR = 1
		idr    = 19
	)
	checkRoles(t, newSyntax(H265, h265Headers()), []describedFrame{
		{
			name: "an IDR picture",
			data: h265Slice(idr, 0, "1 0 1 011"),
			want: frameRole{frameType: 'I', kind: scheduler.Key},
		},
		{
			name: "a reference picture",
			data: h265Slice(trailR, 1, "1 1 010"),
			want: frameRole{frameType: 'P', kind: scheduler.Reference},
		},
		{
			name: "a non-reference picture in the lower sub-layer",
			data: h265Slice(trailN, 0, "1 1 1"),
			want: frameRole{frameType: 'B', kind: scheduler.Reference},
		},
		{
			name: "a non-reference picture in the higher sub-layer",
			data: h265Slice(trailN, 1, "1 1 1"),
			want: frameRole{frameType: 'B', kind: scheduler.Disposable},
		},
		{
			name: "a CRA picture",
			data: h265Slice(h265CRA, 0, "1 0 1 011"),
			want: frameRole{frameType: 'I', kind: scheduler.Key, open: true},
		},
		{
			name: "a RASL picture",
			data: h265Slice(h265RASLR, 0, "1 1 1"),
			want: frameRole{frameType: 'B', kind: scheduler.Reference, leading: true},
		},
	})
}

// mpeg2SequenceHeader is for 720x576.
var mpeg2SequenceHeader = []byte{mpeg2Sequence, 0x2d, 0x02, 0x40, 0x13}

func TestMPEG2BFramesLeadOnlyAnOpenGOP(t *testing.T) {
	openGOP := []byte{mpeg2GOP, 0, 0x08, 0, 0x01}
	closedGOP := []byte{mpeg2GOP, 0, 0x08, 0, 0x41}
	iPicture := []byte{mpeg2Picture, 0, 1<<3 | 7}
	pPicture := []byte{mpeg2Picture, 0, 2<<3 | 7}
	bPicture := []byte{mpeg2Picture, 0, 3<<3 | 7}
	plainB := frameRole{frameType: 'B', kind: scheduler.Disposable}
	checkRoles(t, newSyntax(MPEG2, nil), []describedFrame{
		{
			name: "a closed GOP",
			data: annexB(mpeg2SequenceHeader, closedGOP, iPicture),
			want: frameRole{frameType: 'I', kind: scheduler.Key},
		},
		{name: "its first B-frame", data: annexB(bPicture), want: plainB},
		{
			name: "an open GOP",
			data: annexB(openGOP, iPicture),
			want: frameRole{frameType: 'I', kind: scheduler.Key, open: true},
		},
		{
			name: "its first B-frame",
			data: annexB(bPicture),
			want: frameRole{frameType: 'B', kind: scheduler.Disposable, leading: true},
		},
		{name: "a P-frame", data: annexB(pPicture), want: frameRole{frameType: 'P', kind: scheduler.Reference}},
		{name: "a B-frame after that", data: annexB(bPicture), want: plainB},
	})
}

func TestHeadersGiveThePictureFormat(t *testing.T) {
	mpeg2Extension422 := append([]byte{mpeg2Extension}, RBSP("0001 01001000 0 10 01 00")...) // It adds 4096 columns.
	mpeg4VOL := append([]byte{mpeg4FirstVOL}, RBSP(strings.Join([]string{
		"0 00000001 1 0001 001",           // The layer has an identifier.
		"1111 00001100 00001011",          // It has a pixel aspect ratio of its own.
		"1 01 1 0",                        // It has control parameters, but none for the buffer.
		"00 1 0000000000100000 1 1 00001", // With 32 ticks in a second, the fixed increment takes five bits.
		"1 0000101100000 1 0000100100000", // The pictures are 352x288.
	}, ""))...)
	jpeg422 := slices.Concat(
		[]byte{0xff, jpegSOI, 0xff, 0xff, 0xe0, 0, 4, 0xff, jpegSOF0}, // An APP0 segment holds a false marker.
		[]byte{0xff, jpegSOF0, 0, 17, 8, 0, 48, 0, 64, 3, 1, 0x21, 0, 2, 0x11, 1, 3, 0x11, 1},
	)
	tests := []struct {
		codec        Codec
		data         []byte
		size         [2]int
		codedSize    [2]int
		chromaShiftY int
		depth        int
		held         int
	}{
		{
			codec: H264, data: annexB(testSPS, testPPS, testIDRSlice),
			size: [2]int{32, 16}, codedSize: [2]int{32, 16}, chromaShiftY: 1, depth: 8, held: 2,
		},
		{
			codec: H265, data: slices.Concat(h265Headers(), h265Slice(h265CRA, 0, "1 0 1 011")),
			size: [2]int{1920, 1080}, codedSize: [2]int{1920, 1088}, chromaShiftY: 1, depth: 10, held: 5,
		},
		{
			codec: MPEG1, data: annexB(mpeg2SequenceHeader),
			size: [2]int{720, 576}, codedSize: [2]int{720, 576}, chromaShiftY: 1, depth: 8, held: 2,
		},
		{
			codec: MPEG2, data: annexB(mpeg2SequenceHeader, mpeg2Extension422),
			size: [2]int{4816, 576}, codedSize: [2]int{4816, 576}, chromaShiftY: 0, depth: 8, held: 2,
		},
		{
			codec: MPEG4, data: annexB(mpeg4VOL),
			size: [2]int{352, 288}, codedSize: [2]int{352, 288}, chromaShiftY: 1, depth: 8, held: 2,
		},
		{
			codec: JPEG, data: jpeg422,
			size: [2]int{64, 48}, codedSize: [2]int{64, 48}, chromaShiftY: 0, depth: 8, held: 0,
		},
	}
	for _, test := range tests {
		want := Format{
			Codec:        test.codec,
			Width:        test.size[0],
			Height:       test.size[1],
			CodedWidth:   test.codedSize[0],
			CodedHeight:  test.codedSize[1],
			ChromaShiftX: 1,
			ChromaShiftY: test.chromaShiftY,
			Depth:        test.depth,
			Held:         test.held,
		}
		if got := describeStream(newSyntax(test.codec, nil), test.data).Format; got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestValidateRefusesAFormatThatIsOutOfRange(t *testing.T) {
	largest := mpegFormat(MPEG2, MaxPictureSide, MaxPictureSide)
	if err := largest.Validate(); err != nil {
		t.Errorf("the largest format gave %v, want no error", err)
	}
	faults := map[string]func(*Format){
		"too wide":              func(f *Format) { f.CodedWidth++ },
		"cropped to nothing":    func(f *Format) { f.Height = 0 },
		"wider than coded":      func(f *Format) { f.Width++ },
		"4:1:1":                 func(f *Format) { f.ChromaShiftX = 2 },
		"samples of 17 bits":    func(f *Format) { f.Depth = 17 },
		"18 pictures to hold":   func(f *Format) { f.Held = 18 },
		"nothing but its codec": func(f *Format) { *f = Format{Codec: MPEG2} },
	}
	for name, spoil := range faults {
		f := largest
		spoil(&f)
		if f.Validate() == nil {
			t.Errorf("%s: got no error, want one", name)
		}
	}
}

func TestAPictureIsAnIFrameOnlyIfAllItsSlicesAre(t *testing.T) {
	secondISlice := h264Unit(0x41, "010 011 1 0001")
	checkRoles(t, newSyntax(H264, nil), []describedFrame{
		{
			name: "two intra slices",
			data: annexB(testSPS, testPPS, testISlice, secondISlice),
			want: frameRole{frameType: 'I', kind: scheduler.Key, open: true},
		},
		{
			name: "an intra slice and a predicted one",
			data: annexB(testSPS, testPPS, testISlice, testSecondSlice),
			want: frameRole{frameType: 'P', kind: scheduler.Reference},
		},
	})
}

func TestFrameNumbersBeginAgainAfterAResetOfTheReferences(t *testing.T) {
	// After frame_num, a slice keeps its default list. The second kind then has the one operation 5.
	plain := func(frameNum string) []byte { return annexB(h264Unit(0x41, "1 1 1"+frameNum+"0 0 0")) }
	resetting := func(frameNum string) []byte { return annexB(h264Unit(0x41, "1 1 1"+frameNum+"0 0 1 00110 1")) }
	s := newSyntax(H264, annexB(testSPS, testPPS))
	for i, step := range []struct {
		data    []byte
		missing bool
	}{
		{data: plain("0110")},
		{data: resetting("0111")},
		{data: plain("0001")},
		{data: plain("0010")},
		{data: plain("0001"), missing: true},
		{data: plain("0010"), missing: true},
	} {
		if got := describeStream(s, step.data).MissingReference; got != step.missing {
			t.Errorf("frame %d: MissingReference is %v", i, got)
		}
	}
}

func TestAPredictedReferenceSetIsItsBaseMoved(t *testing.T) {
	// The first set has the pictures at -1 and +2. The second is that moved by -2, of which one falls on 0.
	r := newNALReader(RBSP("010 010 1 1 010 1" + "1 1 010 1 1 01"))
	var sets h265ReferenceSets
	sets.shortTerm = append(sets.shortTerm, sets.readShortTermSet(&r, false))
	got := sets.readShortTermSet(&r, false)
	if want := []h265Reference{{value: -2}, {value: -3, used: true}}; r.failed || !slices.Equal(got.all(), want) {
		t.Errorf("got %+v, want %+v", got.all(), want)
	}
}
