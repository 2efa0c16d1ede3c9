package ingest

import (
	"bytes"
	"slices"
	"testing"
	"time"
)

// newH264Framer returns a framer that knows testSPS and testPPS, and the recorder of its frames.
func newH264Framer() (*framer, *recorder) {
	out := new(recorder)
	f := newFramer(newSyntax(H264, annexB(testSPS, testPPS)), heapBuffers{}, out.Frame)
	f.packet.arrival = epoch
	return f, out
}

func writeMarked(f *framer, unit []byte) {
	f.writeUnit(nil, unit)
	f.mark()
}

// newTrustingFramer returns a framer that has learned to trust the marker, and has no frame in hand or on record.
func newTrustingFramer() (*framer, *recorder) {
	f, out := newH264Framer()
	writeMarked(f, testIDRSlice)
	f.flush()
	out.frames = nil
	return f, out
}

func TestFramesDoNotDependOnWhereTheStreamIsSplit(t *testing.T) {
	// Short start codes leave no doubt about which frame each zero belongs to.
	want := [][]byte{
		slices.Concat(startCode, testSPS, startCode, testPPS, startCode, testIDRSlice),
		slices.Concat(startCode, testPSlice, startCode, testPPS, startCode, testSecondSlice),
		slices.Concat(startCode, testPPS, startCode, testBSlice),
	}
	stream := slices.Concat(want...)
	for size := len(startCode); size <= len(stream); size++ {
		f, out := newH264Framer()
		for chunk := range slices.Chunk(stream, size) {
			f.write(chunk)
		}
		f.close()
		var got [][]byte
		for _, frame := range out.frames {
			got = append(got, frame.Data)
		}
		if !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("in chunks of %d bytes, got the frames %x, want %x", size, got, want)
		}
	}
}

func TestAMarkerIsTrustedFromAWholeKeyFrameUntilOneComesEarly(t *testing.T) {
	steps := []struct {
		name       string
		unit       []byte
		wantTrust  markerTrust
		wantFrames int
	}{
		{name: "a P-frame", unit: testPSlice, wantTrust: markerUnproven, wantFrames: 0},
		{name: "a key frame", unit: testIDRSlice, wantTrust: markerUnproven, wantFrames: 1},
		{name: "the frame after it", unit: testPSlice, wantTrust: markerTrusted, wantFrames: 3},
		{name: "more of that frame", unit: testSecondSlice, wantTrust: markerUnreliable, wantFrames: 3},
		{name: "another key frame", unit: testIDRSlice, wantTrust: markerUnreliable, wantFrames: 4},
		{name: "the frame after that", unit: testPSlice, wantTrust: markerUnreliable, wantFrames: 5},
	}
	f, out := newH264Framer()
	for _, step := range steps {
		writeMarked(f, step.unit)
		if f.trust != step.wantTrust || len(out.frames) != step.wantFrames {
			t.Fatalf("after %s, got trust %d and %d frames, want %d and %d",
				step.name, f.trust, len(out.frames), step.wantTrust, step.wantFrames)
		}
	}
}

func TestAFrameWaitsLongerTheLessItLooksComplete(t *testing.T) {
	check := func(name string, f *framer, want time.Duration) {
		if got := f.deadline().Sub(epoch); got != want {
			t.Errorf("%s waits %v, want %v", name, got, want)
		}
	}
	f, _ := newH264Framer()
	writeMarked(f, testIDRSlice)
	check("a frame with an unproven marker", f, 30*time.Millisecond)

	f, _ = newH264Framer()
	f.writeUnit(nil, testIDRSlice)
	f.writeUnit(nil, testPSlice)
	check("a frame from a sender that never marks", f, 100*time.Millisecond)

	f, _ = newTrustingFramer()
	f.writeUnit(nil, testPSlice)
	check("a frame that lacks a trusted marker", f, time.Second)
}

func TestALossDamagesOnlyTheFramesThatItMayHaveTouched(t *testing.T) {
	tests := []struct {
		name string
		// marked says that the frame before the loss had its marker.
		marked    bool
		lost      int
		sameFrame bool
		wantFault Fault
		// wantAfterLoss is for the frame after the loss.
		wantAfterLoss bool
	}{
		{name: "within a frame", lost: 3, sameFrame: true, wantFault: Damaged},
		{name: "a frame's last packet", lost: 1, wantFault: Damaged},
		{name: "that and one more", lost: 2, wantFault: Damaged, wantAfterLoss: true},
		{name: "between frames", marked: true, lost: 1, wantFault: Intact, wantAfterLoss: true},
	}
	for _, test := range tests {
		f, out := newTrustingFramer()
		f.writeUnit(nil, testPSlice)
		if test.marked {
			f.mark()
		}
		f.lose(test.lost, test.sameFrame)
		writeMarked(f, testPSlice)
		if len(out.frames) != 2 {
			t.Fatalf("%s: got %d frames, want 2", test.name, len(out.frames))
		}
		if got := out.frames[0].Fault; got != test.wantFault {
			t.Errorf("%s: the first frame has fault %v, want %v", test.name, got, test.wantFault)
		}
		if next := out.frames[1]; next.Fault != Intact || next.AfterLoss != test.wantAfterLoss {
			t.Errorf("%s: the next frame has fault %v and AfterLoss %v, want no fault and %v",
				test.name, next.Fault, next.AfterLoss, test.wantAfterLoss)
		}
	}
}

func TestHalfAParameterSetIsNeverLearned(t *testing.T) {
	f, out := newTrustingFramer()
	f.writeUnit(nil, testSPS[:5])
	f.inUnit = true
	f.lose(1, false)
	writeMarked(f, testIDRSlice)
	if got := out.frames[0]; got.Fault != Intact || got.Format.Width != 32 {
		t.Errorf("got fault %v and width %d, want no fault and the width 32 of the whole SPS",
			got.Fault, got.Format.Width)
	}
}
