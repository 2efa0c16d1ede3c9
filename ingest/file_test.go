package ingest_test

import (
	"cmp"
	"slices"
	"testing"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

func TestAFileWithNoIDRPictureStartsWithTheContainersHeaders(t *testing.T) {
	for name, options := range map[string][]string{
		"open.mp4":    x264("keyint=20:open-gop=1:bframes=2"),
		"refresh.mkv": x264("keyint=12:intra-refresh=1:bframes=0:ref=1"),
	} {
		cut := testkit.WriteFile(t, name, nil)
		const dropFirstFrames = `noise=drop=lt(n\,18)`
		testkit.FFmpeg(t, "-i", encode(t, name, options...), "-c", "copy", "-bsf:v", dropFirstFrames, cut)
		got := playFrames(t, 1, framesOfFile(t, cut))
		if want := testkit.FrameMD5(t, cut); len(want) < 20 || !slices.Equal(got.checksums, want) {
			t.Errorf("%s: got %v, want %d pictures", name, got.outcomes, len(want))
		}
	}
}

func TestAMonochromePictureIsCropped(t *testing.T) {
	path := encode(t, "grey.mkv", "-s", "170x90", "-pix_fmt", "gray", "-c:v", "libx264", "-frames:v", "1")
	if f := framesOfFile(t, path)[0].Format; f.Width != 170 || f.Height != 90 {
		t.Errorf("got %+v", f)
	}
}

func TestAContainerWithNoPresentationTimesGetsThemInDisplayOrder(t *testing.T) {
	for name, options := range map[string][]string{
		"a.avi": x264("keyint=20:open-gop=1:bframes=7:b-adapt=0"),
		"a.264": x264("keyint=20:bframes=3"),
		"a.265": x265("keyint=20:bframes=4"),
	} {
		frames := framesOfFile(t, encode(t, name, options...))
		slices.SortFunc(frames, func(a, b ingest.Frame) int { return cmp.Compare(a.Order, b.Order) })
		for i := 1; i < len(frames); i++ {
			if step := frames[i].Timestamp - frames[i-1].Timestamp; step != ticksPerFrame {
				t.Fatalf("%s: picture %d is shown %d ticks after the one before", name, i, step)
			}
		}
	}
}
