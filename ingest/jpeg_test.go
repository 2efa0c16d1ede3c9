package ingest_test

import (
	"image"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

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

func TestAWideOrTallJPEGFromFFmpegNeedsNoSDP(t *testing.T) {
	for _, size := range []string{"2560x72", "4096x40", "40x2168", "2104x2056"} {
		path := encode(t, "wide.mkv", "-s", size, "-frames:v", "2", "-c:v", "mjpeg", "-huffman", "default",
			"-pix_fmt", "yuvj420p", "-threads", "1", "-q", "20")
		r := recordWithFFmpeg(t, path, []string{"-f", "rtp"})
		v, _ := view(t, "", toDatagrams(t, r.packets, 0))
		v.expect(r.want)
	}
}

func TestAJPEGWhoseSizeCannotBeToldIsNoPicture(t *testing.T) {
	const (
		type420 = 1
		q       = 50
	)
	_, scan := encodeJPEG(t, image.NewRGBA(image.Rect(0, 0, 2560, 32)), q)
	for _, sent := range [][]byte{{0, 0}, {255, 4}} {
		packets := []rtp.Packet{jpegPacket(slices.Concat([]byte{0, 0, 0, 0, type420, q}, sent, scan), true)}
		v, _ := view(t, "", toDatagrams(t, packets, 0))
		if len(v.checksums) != 0 || len(v.frames) != 1 || !strings.Contains(v.notices, "a=x-dimensions") {
			t.Errorf("size %v: got %d pictures of %d frames, and the notices %q",
				sent, len(v.checksums), len(v.frames), v.notices)
		}
	}
}
