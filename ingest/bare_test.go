package ingest_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

// bareDatagrams returns a clip in one of ffmpeg's formats, cut into datagrams of one size.
func bareDatagrams(t testing.TB, clip, format string, size int) []ingest.Datagram {
	path := filepath.Join(t.TempDir(), "stream")
	testkit.FFmpeg(t, "-i", testkit.Clip(clip), "-an", "-c", "copy", "-f", format, path)
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	var datagrams []ingest.Datagram
	for piece := range slices.Chunk(data, size) {
		at := time.Duration(len(datagrams)) * time.Millisecond
		datagrams = append(datagrams, ingest.Datagram{Data: piece, At: at})
	}
	return datagrams
}

var bareStreams = []struct{ clip, format string }{
	{clip: "h264.mp4", format: "mpegts"},
	{clip: "h265.mp4", format: "mpegts"},
	{clip: "mpeg2.ts", format: "mpegts"},
	{clip: "h264.mp4", format: "h264"},
	{clip: "h265.mp4", format: "hevc"},
}

func TestFFmpegSendsWithNoRTP(t *testing.T) {
	for _, s := range bareStreams {
		t.Run(s.clip+" as "+s.format, func(t *testing.T) {
			url := fmt.Sprintf("udp://127.0.0.1:%d", testkit.FreePort(t))
			v, _, stop := start(t, url, ingest.Options{})
			clip := testkit.Clip(s.clip)
			want := testkit.FrameMD5(t, clip)
			testkit.FFmpeg(t, "-readrate", "16", "-i", clip, "-an", "-c", "copy", "-f", s.format, url)
			v.awaitFrames(len(want))
			stop()
			v.expect(want)
			if warned := strings.Contains(v.notices, "no sequence numbers"); warned != (s.format != "mpegts") {
				t.Errorf("the notices are %q, want a warning for raw video alone", v.notices)
			}
		})
	}
}

func TestABareStreamMayBeCutAnywhere(t *testing.T) {
	for _, s := range bareStreams {
		want := testkit.FrameMD5(t, testkit.Clip(s.clip))
		for _, size := range []int{188, 501, 1316, 1472, 60000} {
			t.Run(fmt.Sprint(s.clip, " as ", s.format, " in pieces of ", size), func(t *testing.T) {
				v, _ := view(t, ingest.Bare, bareDatagrams(t, s.clip, s.format, size))
				v.expect(want)
			})
		}
	}
}

func TestLossInABareTransportStreamGivesNoWrongPicture(t *testing.T) {
	for _, clip := range []string{"h264.mp4", "mpeg2.ts"} {
		want := testkit.FrameMD5(t, testkit.Clip(clip))
		for _, size := range []int{1316, 1472} {
			all := bareDatagrams(t, clip, "mpegts", size)
			// Two datagrams of 1472 bytes touch about 16 TS packets, after which the continuity counter repeats.
			for lost := 1; lost <= 2; lost++ {
				for first := 1; first < len(all)/3; first += 2 {
					v, _ := view(t, ingest.Bare, slices.Delete(slices.Clone(all), first, first+lost))
					if right := v.countRight(want); right != len(v.checksums) || right == 0 {
						t.Errorf("%s in pieces of %d, without %d from %d on: %d of %d pictures are right; want all",
							clip, size, lost, first, right, len(v.checksums))
					}
				}
			}
		}
	}
}

func TestASecondBareSenderDoesNotDisturbTheFirst(t *testing.T) {
	var mixed []ingest.Datagram
	second := bareDatagrams(t, "mpeg2.ts", "mpegts", 1472)
	for i, d := range bareDatagrams(t, "h264.mp4", "mpegts", 1472) {
		if i > 0 && i <= len(second) {
			mixed = append(mixed, ingest.Datagram{Data: second[i-1].Data, At: d.At, Host: 1})
		}
		mixed = append(mixed, d)
	}
	v, stats := view(t, ingest.Bare, mixed)
	v.expect(testkit.FrameMD5(t, testkit.Clip("h264.mp4")))
	if stats.Foreign == 0 {
		t.Error("no packet was counted as foreign")
	}
}

func TestRTPIsNotTakenForABareStream(t *testing.T) {
	for _, format := range []string{"rtp", "rtp_mpegts"} {
		datagrams := toDatagrams(t, record(t, "h264.mp4", "-f", format).packets, 0)
		v, stats := view(t, ingest.Bare, datagrams)
		if len(v.frames) != 0 || stats.Malformed != int64(len(datagrams)) {
			t.Errorf("%s: got %d frames and %d malformed packets, want 0 and %d",
				format, len(v.frames), stats.Malformed, len(datagrams))
		}
	}
}
