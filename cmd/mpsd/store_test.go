package main

import (
	"encoding/json"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

type found struct {
	Recordings []report.Recording
	Events     []report.Event
	Statistics []report.Statistic
}

func search(t *testing.T, dir string, args ...string) (f found) {
	t.Helper()
	out := start(t, append([]string{"query", "recordings", "events", "statistics", "--store", dir, "--json", "-"}, args...)...).succeed().stdout.String()
	must(t, json.Unmarshal([]byte(out), &f))
	return f
}

func export(t *testing.T, dir, stream, name string, args ...string) string {
	t.Helper()
	return start(t, append([]string{"export", "--store", dir, "--stream=" + stream, "-o", name}, args...)...).succeed().path(name)
}

func TestRecordAndExportEveryCodec(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "my store?#é")
	clips := []string{"h264-bframes.mkv", "h265.mp4", "mpeg2.ts", "mpeg4.mp4", "jpeg.mkv", "mpeg1.mpg"}
	args := []string{"run", "--store", dir, "--store-segment", "400ms", "--config", writeConfig(t, "[[stream]]\nname = %q\nsource = %q", awkwardName, clip("h264-slices.ts"))}
	for _, name := range clips {
		args = append(args, name+"="+clip(name))
	}
	// With no bus, every frame is refused; recording comes before all that.
	start(t, append(args, "--bus-bandwidth", "1")...).succeed()
	for i, name := range clips {
		file := export(t, dir, name, []string{"out.mp4", "out.mkv", "out.ts"}[i%3])
		if got, want := testkit.FrameMD5(t, file), testkit.FrameMD5(t, clip(name)); !slices.Equal(got, want) {
			t.Errorf("%s: the export has %d pictures, unlike the %d sent", name, len(got), len(want))
		}
	}

	want, segments := testkit.FrameMD5(t, clip("h264-slices.ts")), search(t, dir, "--stream="+awkwardName).Recordings
	if len(segments) != 3 || !slices.Equal(testkit.FrameMD5(t, filepath.Join(dir, segments[1].File)), want[12:24]) {
		t.Fatalf("%+v", segments)
	}
	at := func(frame int) string {
		return segments[0].Start.Add(time.Duration(frame)*40*time.Millisecond + 5*time.Millisecond).Format(time.RFC3339Nano)
	}
	if got := testkit.FrameMD5(t, export(t, dir, awkwardName, "cut.mp4", "--from", at(15), "--to", at(27))); !slices.Equal(got, want[12:28]) {
		t.Errorf("the cut has %d pictures", len(got))
	}
	file, err := os.Open(export(t, dir, awkwardName, "still.png", "--from", at(20), "--size", "160"))
	must(t, err)
	defer file.Close()
	if c, err := png.DecodeConfig(file); err != nil || c.Width != 160 || c.Height != 120 {
		t.Errorf("%+v, %v", c, err)
	}
}

func TestAStoreSurvivesKill(t *testing.T) {
	dir := t.TempDir()
	a := serve(t, "--store", dir, "--media-dir", clip(""))
	a.expect(201, "POST", "/api/v1/tasks", `{"name": "servo", "cost": "1ms", "period": "1s"}`)
	a.expect(201, "POST", "/api/v1/tasks", `{"name": "gone", "cost": "1ms", "period": "1s"}`)
	a.expect(204, "DELETE", "/api/v1/tasks/gone", "")
	a.expect(201, "POST", "/api/v1/streams", `{"name": "cam", "source": "h264.mp4"}`)
	if other := start(t, "run", "--store", dir); other.wait() != 2 {
		t.Error("two runs shared a store")
	}
	var indexed int64
	testkit.Eventually(t, "a second of recording", func() bool {
		for _, r := range get[[]report.Recording](a, "recordings") {
			indexed = r.Frames
		}
		return indexed >= 25
	})
	must(t, a.cmd.Process.Signal(syscall.SIGKILL))
	a.wait()

	a = serve(t, "--store", dir, "--media-dir", clip(""))
	a.awaitStream("cam", decoded(1))
	if s := a.stop(); len(s.Hard) != 1 || s.Hard[0].Name != "servo" {
		t.Errorf("%+v", s.Hard)
	}
	old := search(t, dir).Recordings[0]
	got := testkit.FrameMD5(t, filepath.Join(dir, old.File))
	if old.Frames < indexed || !slices.Equal(got, testkit.FrameMD5(t, clip("h264.mp4"))[:old.Frames]) {
		t.Errorf("%d frames were indexed before; now %d, and %d in the file", indexed, old.Frames, len(got))
	}
}

func TestRetention(t *testing.T) {
	for _, limit := range [][]string{{"--store-max-size", "200kB"}, {"--store-max-age", "600ms"}} {
		dir := t.TempDir()
		start(t, append([]string{"run", clip("jpeg.mkv"), "--loop", "--duration", "2500ms", "--store", dir}, limit...)...).succeed()
		var frames, bytes int64
		kept := search(t, dir).Recordings
		for _, r := range kept {
			frames, bytes = frames+r.Frames, bytes+r.Bytes
		}
		if files, _ := filepath.Glob(filepath.Join(dir, "*", "*.mkv")); len(files) != len(kept) || bytes > 200e3 || frames > 50 {
			t.Errorf("%v: %d files, %d recordings, %d bytes", limit, len(files), len(kept), bytes)
		}
	}
}

func TestAFullDiskStopsOnlyTheRecording(t *testing.T) {
	if exec.Command("unshare", "-rm", "true").Run() != nil {
		t.Skip("cannot make a mount namespace")
	}
	small := []string{"unshare", "-rm", "sh", "-ec", `mkdir db; mount -t tmpfs -o size=400k none db; exec "$@"`, "sh"}
	a := startUnder(t, small, "run", clip("jpeg.mkv"), "--loop", "--max-age", "0", "--store", "db", "--http", "127.0.0.1:0", "--json", "s.json").ready()
	a.awaitLog("store: cannot write")
	a.awaitStream("jpeg", decoded(a.awaitStream("jpeg", decoded(1)).Decoded+20))
	if s := a.stop(); s.Streams[0].Dropped > 0 || s.Store.Unrecorded == 0 || s.Store.Error == "" {
		t.Errorf("%+v %+v", s.Streams[0], s.Store)
	}
}

func TestAStoreOpensOnAFullOrReadOnlyDisk(t *testing.T) {
	if exec.Command("unshare", "-rm", "true").Run() != nil {
		t.Skip("cannot make a mount namespace")
	}
	a := startUnder(t, []string{"unshare", "-rm", "sh", "-ec", `
		mkdir db; mount -t tmpfs -o size=4m none db
		"$1" run --store db cam="$2"
		cat /dev/zero >db/filler 2>/dev/null || true
		mount -o remount,ro db
		"$1" export --store db --stream cam -o out.mkv
		mount -o remount,rw db
		"$1" run --store db --store-max-size 1kB --hard 1ms/100ms --duration 500ms
		"$1" query recordings --store db`, "sh"}, clip("jpeg.mkv")).succeed()
	contains(t, a.stdout.String(), "frames recorded, 0 lost", "out.mkv: 12 frames", "no recordings match")
}

func TestALostIndexIsReported(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(clip("store-v1"))))
	must(t, os.Remove(filepath.Join(dir, "index.db")))
	a := serve(t, "--store", dir)
	a.awaitLog("its 1 recordings will be neither found nor deleted")
	a.stop()
}

// Every released format has a folder here, which no later change may alter.
func TestStoresOfEveryVersionOpen(t *testing.T) {
	fixtures, _ := filepath.Glob(clip("store-v*"))
	for _, fixture := range fixtures {
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(fixture)))
		f := search(t, dir, "--stream", "gate")
		if len(f.Recordings) != 1 || f.Recordings[0].Frames != 50 || len(f.Events) != 1 || !f.Events[0].HasStill || len(f.Statistics) == 0 {
			t.Errorf("%s: %+v", fixture, f)
		}
		if got := testkit.FrameMD5(t, export(t, dir, "gate", "out.mkv")); len(got) != 50 {
			t.Errorf("%s: %d pictures", fixture, len(got))
		}
		if s := serve(t, "--store", dir, "--media-dir", clip("")).stop(); len(s.Hard) != 1 || len(s.Streams) != 1 {
			t.Errorf("%s: remembered %+v", fixture, s)
		}
	}
	if len(fixtures) == 0 {
		t.Error("no fixtures")
	}
}
