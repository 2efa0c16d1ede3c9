package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/testkit"
)

func oneCPU() string { return fmt.Sprint(rt.Allowed()[0]) }

func TestSixCodecsOverRTPBesideHardTasks(t *testing.T) {
	clips := map[string][]string{
		"mpeg2.ts": {"-f", "rtp"}, "mpeg4.mp4": {"-bsf:v", "dump_extra", "-f", "rtp"}, "h264-slices.ts": {"-f", "rtp"},
		"h265-slices.ts": {"-f", "rtp"}, "jpeg.mkv": {"-f", "rtp"}, "h264.mp4": {"-f", "rtp_mpegts"},
	}
	urls, args := map[string]string{}, []string{"--hard", "3ms/900ms", "--hard", "5ms/1s", "--checksum", "--max-age", "0", "--interval", "500ms"}
	for name := range clips {
		urls[name] = rtpURL(t)
		args = append(args, name+"="+urls[name])
	}
	a := serve(t, args...)
	for name, format := range clips {
		testkit.FFmpeg(t, slices.Concat([]string{"-readrate", "8", "-i", clip(name), "-c", "copy"}, format, []string{urls[name]})...)
	}
	s := a.stop()
	for name := range clips {
		got, want := a.checksums(name), testkit.FrameMD5(t, clip(name))
		if name == "h264.mp4" && len(got) >= len(want)-3 { // ffmpeg keeps the last packet of a transport stream
			want = want[:len(got)]
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: %d pictures differ from ffmpeg's %d", name, len(got), len(want))
		}
	}
	var inIntervals, inStreams int64
	for _, iv := range s.Intervals {
		inIntervals += iv.Decoded
	}
	for _, st := range s.Streams {
		inStreams += st.Decoded
		if st.Period != 40 || st.MeanCost <= 0 {
			t.Errorf("%s: period %v, cost %v", st.Name, st.Period, st.MeanCost)
		}
	}
	if h := s.Hard[0]; inIntervals != inStreams || h.Jobs == 0 || s.HardMissed() > 0 || h.MaxResponse < 3 || s.Memory.A.Peak == 0 || s.Memory.C.Peak == 0 {
		t.Errorf("%d frames in intervals, %d in streams; %+v %+v", inIntervals, inStreams, s.Hard, s.Memory)
	}
	contains(t, a.stdout.String(), "0.5s  hard", "memory A", "tardiness", "Summary")
}

func TestDecodeIsBitExact(t *testing.T) {
	files, _ := filepath.Glob(clip("[hjm]*.[mta][^h]*"))
	for _, extra := range [][]string{{"--threads", "1"}, {"--threads", "2"}, {"--policy", "cbs"}} {
		args := append([]string{"decode", "--checksum", "--json", "s.json", "--frame-log", "f.csv"}, extra...)
		for _, file := range files {
			args = append(args, filepath.Base(file)+"="+file)
		}
		a := start(t, args...).succeed()
		for i, st := range a.summary().Streams {
			if st.Dropped > 0 || !slices.Equal(a.checksums(st.Name), testkit.FrameMD5(t, files[i])) {
				t.Errorf("%v: %+v", extra, st)
			}
		}
	}
}

func TestThreadsBillTheFrameThatTheyWorkedOn(t *testing.T) {
	// Its key frames are noise, and the rest repeat them.
	still := filepath.Join(t.TempDir(), "still.mp4")
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "color=gray:size=640x360,noise=alls=100", "-frames:v", "60", "-preset", "veryfast", "-qp", "10", "-g", "6", "-bf", "0", still)
	a := start(t, "decode", still, "--threads", "3", "--frame-log", "f.csv").succeed()
	costs := map[byte]time.Duration{}
	for _, f := range a.frames("still") {
		costs[f.Type] += f.Cost
	}
	if costs['I'] < costs['P'] {
		t.Errorf("the key frames cost %v, and the others %v", costs['I'], costs['P'])
	}
}

func TestEveryPolicyRunsLiveAndItsLogReplays(t *testing.T) {
	for _, policy := range []string{"mps", "mps-paper", "mps-slack", "cbs", "cbs-throttled"} {
		a := start(t, "run", clip("jpeg.mkv"), "b="+clip("mpeg1.mpg"), "--policy", policy, "--cpus", oneCPU(), "--max-age", "0",
			"--hard", "2ms/20ms", "--json", "s.json", "--frame-log", "f.csv", "--trace", "-").succeed()
		if s := a.summary(); s.Policy != policy || s.Streams[0].Decoded != 12 || s.Streams[1].Decoded != 24 {
			t.Errorf("%+v", s)
		}
		var events []struct{ Name string }
		must(t, json.Unmarshal([]byte(a.stdout.String()), &events))
		contains(t, fmt.Sprint(events), "{jpeg}", "{b}", "{h1}")

		replay := start(t, "simulate", "--replay", a.path("f.csv"), "--policy", policy, "--json", "s.json").succeed().summary()
		for _, st := range replay.Streams {
			live := a.summary().Streams[btoi(st.Name == "b")]
			if st.Received != live.Received || st.Pending == 0 && (st.MeanCost < live.MeanCost-0.002 || st.MeanCost > live.MeanCost+0.002) {
				t.Errorf("%s: replayed %+v, live %+v", policy, st, live)
			}
		}
	}
}

func btoi(b bool) int {
	if b {
		return 1
	}
	return 0
}

func TestShortMemoryRefusesOneStream(t *testing.T) {
	large := testkit.WriteFile(t, "large.mp4", nil)
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "color=size=1920x1080", "-frames:v", "3", "-preset", "ultrafast", large)
	a := start(t, "run", large, clip("jpeg.mkv"), "--memory", "4MiB", "--json", "s.json").succeed()
	s := a.summary()
	if s.Streams[0].DroppedBy["no_memory"] != 3 || s.Streams[0].State != "refused" || s.Streams[1].Decoded != 12 {
		t.Errorf("%+v %+v", s.Streams[0], s.Streams[1])
	}
	_, advice, _ := strings.Cut(s.Streams[0].Error, "raise --memory to at least ")
	s = start(t, "decode", large, "--memory", advice, "--json", "s.json").succeed().summary()
	if s.Streams[0].Decoded != 3 || s.Memory.B.Peak == 0 {
		t.Errorf("with %s: %+v %+v", advice, s.Streams[0], s.Memory)
	}
}

func TestPictureLimitAndChangeOfSize(t *testing.T) {
	var joined []byte
	var want []string
	for _, size := range []string{"320x240", "8208x16", "8192x32", "176x144"} {
		part := testkit.WriteFile(t, "part.h264", nil)
		testkit.FFmpeg(t, "-f", "lavfi", "-i", "testsrc2=size="+size, "-frames:v", "6", part)
		data, err := os.ReadFile(part)
		must(t, err)
		joined = append(joined, data...)
		if size != "8208x16" {
			want = append(want, testkit.FrameMD5(t, part)...)
		}
	}
	a := start(t, "run", testkit.WriteFile(t, "a.h264", joined), "--max-age", "0", "--checksum", "--json", "s.json", "--frame-log", "f.csv").succeed()
	if st := a.summary().Streams[0]; !slices.Equal(a.checksums("a"), want) || st.Dropped != 6 {
		t.Errorf("%+v", st)
	}
	contains(t, a.stderr.String(), "8208x16 are over the limit of 8192x8192", "admitted again")
}

func heavyClip(t *testing.T) string {
	path := testkit.WriteFile(t, "heavy.mp4", nil)
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "testsrc2=size=1280x720:rate=150", "-frames:v", "40", "-preset", "superfast", "-g", "20", path)
	return path
}

// With nine tenths of the lane taken, these streams are too many on any host.
func TestOverloadShedsByDependency(t *testing.T) {
	heavy := heavyClip(t)
	args := []string{"run", "--hard", "88ms/100ms", "--cpus", oneCPU(), "--loop", "--duration", "3s", "--checksum", "--json", "s.json", "--frame-log", "f.csv"}
	a := start(t, append(args, "a="+heavy, "b="+heavy, "c="+heavy)...).succeed()
	for _, st := range a.summary().Streams {
		if st.Decoded == 0 || st.DroppedBy["overload"]+st.DroppedBy["stale"] == 0 {
			t.Errorf("%+v", st)
		}
		for _, sum := range a.checksums(st.Name) {
			if !slices.Contains(testkit.FrameMD5(t, heavy), sum) {
				t.Fatalf("stream %s showed a wrong picture", st.Name)
			}
		}
	}
}

func TestNoProcessOutlivesMpsd(t *testing.T) {
	a := start(t, "demo", "--http", "127.0.0.1:0").ready()
	for _, name := range []string{"line", "yard", "tank", "gate"} {
		a.awaitStream(name, decoded(3))
	}
	children := a.children()
	must(t, a.cmd.Process.Kill())
	for _, pid := range children {
		testkit.Eventually(t, "a child's end", func() bool {
			status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
			return err != nil || strings.Contains(string(status), "zombie")
		})
	}
	if len(children) != 5 {
		t.Errorf("%d children, want the media process and four senders", len(children))
	}
}

func TestWithoutPrivilege(t *testing.T) {
	var wrapper []string
	if os.Geteuid() == 0 {
		wrapper = []string{"setpriv", "--bounding-set", "-sys_nice,-ipc_lock,-net_admin", "--inh-caps", "-all"}
	}
	a := startUnder(t, wrapper, "run", clip("jpeg.mkv"), "--hard", "1ms/100ms", "--json", "s.json").succeed()
	if s := a.summary(); s.Realtime || s.Streams[0].Decoded != 12 || s.Hard[0].Jobs == 0 || strings.Count(a.stderr.String(), "setcap") != 1 {
		t.Errorf("%+v", s)
	}
}

func TestSilenceAndMissingParameterSets(t *testing.T) {
	url := rtpURL(t)
	a := serve(t, url, rtpURL(t))
	testkit.FFmpeg(t, "-readrate", "20", "-i", clip("h264.mp4"), "-c", "copy", "-f", "rtp", url)
	a.awaitLog("cam2: no packets have arrived")
	if st := a.stop().Streams[0]; st.DroppedBy["no_parameter_sets"] != 100 {
		t.Errorf("%+v", st)
	}
	contains(t, a.stderr.String(), "cam1: its frames come without parameter sets", "SDP file")
}

func TestStreamsMoveToALaneWithRoom(t *testing.T) {
	cpus := rt.Allowed()
	if len(cpus) < 2 {
		t.Skip("needs two CPUs")
	}
	a := serve(t, "cam="+heavyClip(t), "--loop", "--max-age", "0", "--cpus", fmt.Sprint(cpus[0], ",", cpus[1]))
	home := a.awaitStream("cam", inState("running")).CPU
	// A sporadic task takes its share without burning it.
	a.expect(201, "POST", "/api/v1/tasks", fmt.Sprintf(`{"name": "a", "cost": "90ms", "period": "100ms", "sporadic": true, "cpu": %d}`, home))
	a.awaitStream("cam", func(s report.Stream) bool { return s.CPU != home })
	a.expect(201, "POST", "/api/v1/streams", fmt.Sprintf(`{"name": "big", "source": %q, "cost": "20ms", "period": "40ms", "min_quality": "full"}`, rtpURL(t)))
	text := a.expect(409, "POST", "/api/v1/streams", fmt.Sprintf(`{"name": "more", "source": %q, "cost": "30ms", "period": "40ms", "min_quality": "full"}`, rtpURL(t)))
	contains(t, text, "75.0% of a CPU")

	a.expect(201, "POST", "/api/v1/tasks", `{"name": "b", "cost": "90ms", "period": "100ms", "sporadic": true}`)
	a.awaitStream("big", inState("refused"))
	a.expect(204, "DELETE", "/api/v1/tasks/a", "")
	a.awaitStream("big", func(s report.Stream) bool { return s.State != "refused" })
	if st := a.stop().Streams[0]; st.Dropped > 0 {
		t.Errorf("%+v", st)
	}
}
