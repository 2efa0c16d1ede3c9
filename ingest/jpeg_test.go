package ingest_test

import (
	"slices"
	"testing"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

func TestHalfAJPEGIsNoPictureButOneWithoutItsEndMarkerIs(t *testing.T) {
	path := testkit.Clip("jpeg.mkv")
	frames := framesOfFile(t, path)
	frames[3].Data = frames[3].Data[:len(frames[3].Data)/2]
	frames[5].Data = append(frames[5].Data[:len(frames[5].Data)*9/10], 0xff, 0xd9)
	frames[7].Data = frames[7].Data[:len(frames[7].Data)-2]

	got := playFrames(t, 1, framesOfFile(t, rewrite(t, "cut.mjpeg", frames)))
	clean := testkit.FrameMD5(t, path)
	want := slices.Concat(clean[:3], clean[4:5], clean[6:])
	if !slices.Equal(got.checksums, want) || got.outcomes[report.Corrupt] != 2 {
		t.Errorf("got %v, and %d wrong pictures", got.outcomes, got.wrong(clean))
	}
}

func TestALosslessJPEGIsDecoded(t *testing.T) {
	path := encode(t, "lossless.avi", "-c:v", "ljpeg", "-pix_fmt", "yuvj420p", "-frames:v", "3")
	frames := framesOfFile(t, path)
	if got := playFrames(t, 1, frames); frames[0].Fault != ingest.Intact ||
		!slices.Equal(got.checksums, testkit.FrameMD5(t, path)) {
		t.Errorf("got %v", got.outcomes)
	}
}
