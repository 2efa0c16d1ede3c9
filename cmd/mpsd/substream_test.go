package main

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/mpsd/client"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// sendUntilStopped has ffmpeg send a long clip, until stop is called.
func sendUntilStopped(t *testing.T, path, url string) (stop func()) {
	cmd := exec.CommandContext(t.Context(), "ffmpeg", "-nostdin", "-v", "quiet", "-re",
		"-i", path, "-c", "copy", "-bsf:v", "h264_mp4toannexb", "-f", "rtp", url)
	must(t, cmd.Start())
	stop = func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func TestASubstreamStandsInAndNoReaderOrWatchNotices(t *testing.T) {
	// The two show one still scene, at levels that are far enough apart for a watch to fire.
	encode := func(name, scene string) string {
		path := filepath.Join(t.TempDir(), name)
		testkit.FFmpeg(t, "-f", "lavfi", "-i", scene+":d=40", "-pix_fmt", "yuv420p", "-g", "5", "-bf", "0", path)
		return path
	}
	large := encode("large.mp4", "color=gray:s=320x192")
	small := encode("small.mp4", "color=silver:s=80x48")
	mainURL := rtpURL(t)
	subURL := rtpURL(t)
	const settings = "[[stream]]\nname = 'gate'\nsource = %q\nsubstream = %q\n[stream.watch]\nchange = true\n"
	a := serveReaders(t, "--checksum", "--store", "db", "--config", writeConfig(t, settings, mainURL, subURL))
	running := func(rendition, reason string) func(report.Stream) bool {
		return func(s report.Stream) bool {
			return s.Decoded > 0 && s.Rendition == rendition && s.RenditionReason == reason
		}
	}

	stopMain := sendUntilStopped(t, large, mainURL)
	a.awaitStream("gate", running("main", "fits"))
	sendUntilStopped(t, small, subURL)
	reader := openReader(t, "gate", client.Options{Format: "gray", Width: 64, Height: 40})
	awaitLevel := func(isWanted func(level byte) bool) {
		testkit.Eventually(t, "a picture of the other rendition", func() bool {
			p := nextPicture(t, reader)
			if p.Planes[0].Width != 64 {
				t.Fatalf("the reader got a width of %d", p.Planes[0].Width)
			}
			return isWanted(p.Row(0, 0)[0])
		})
	}
	stopMain()
	awaitLevel(func(level byte) bool { return level > 160 })
	a.awaitStream("gate", running("substream", "main_down"))
	sendUntilStopped(t, large, mainURL)
	awaitLevel(func(level byte) bool { return level < 160 })
	a.stop()

	right := slices.Concat(testkit.FrameMD5(t, large), testkit.FrameMD5(t, small))
	for _, sum := range a.checksums("gate") {
		if !slices.Contains(right, sum) {
			t.Fatal("a picture is of neither rendition")
		}
	}
	found := search(t, a.path("db"))
	for _, e := range found.Events {
		if e.Kind != report.EventRendition {
			t.Errorf("got the event %+v", e)
		}
	}
	if len(found.Events) < 2 || !strings.Contains(found.Events[0].Detail, "main stream is down") {
		t.Errorf("got the events %+v, want one for each switch", found.Events)
	}
	for _, recording := range found.Recordings {
		if recording.Width != 320 {
			t.Errorf("got the recording %+v, want only the main stream", recording)
		}
	}
}
