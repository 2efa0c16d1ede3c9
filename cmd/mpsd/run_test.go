package main

import (
	"encoding/json"
	"fmt"
	"math"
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

// oneCPU returns a value for --cpus that gives a single lane.
func oneCPU() string { return fmt.Sprint(rt.Allowed()[0]) }

func TestSixCodecsOverRTPBesideHardTasks(t *testing.T) {
	// Each clip has the options with which ffmpeg sends it.
	clips := map[string][]string{
		"mpeg2.ts":       {"-f", "rtp"},
		"mpeg4.mp4":      {"-bsf:v", "dump_extra", "-f", "rtp"},
		"h264-slices.ts": {"-f", "rtp"},
		"h265-slices.ts": {"-f", "rtp"},
		"jpeg.mkv":       {"-f", "rtp"},
		"h264.mp4":       {"-f", "rtp_mpegts"},
	}
	urls := map[string]string{}
	args := []string{"--hard", "3ms/900ms", "--hard", "5ms/1s", "--checksum", "--max-age", "0", "--interval", "500ms"}
	for name := range clips {
		urls[name] = rtpURL(t)
		args = append(args, name+"="+urls[name])
	}
	a := serve(t, args...)
	for name, options := range clips {
		input := []string{"-readrate", "8", "-i", clip(name), "-c", "copy"}
		testkit.FFmpeg(t, slices.Concat(input, options, []string{urls[name]})...)
	}
	s := a.stop()

	for name := range clips {
		got := a.checksums(name)
		want := testkit.FrameMD5(t, clip(name))
		// The last packet of a transport stream never leaves ffmpeg, and takes up to three frames with it.
		if name == "h264.mp4" && len(got) >= len(want)-3 {
			want = want[:len(got)]
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: the %d pictures differ from ffmpeg's %d", name, len(got), len(want))
		}
	}

	var inIntervals, inStreams int64
	for _, interval := range s.Intervals {
		inIntervals += interval.Decoded
	}
	for _, st := range s.Streams {
		inStreams += st.Decoded
		if st.Period != 40 || st.MeanCost <= 0 {
			t.Errorf("%s: got a period of %v ms and a cost of %v, want 40 and above 0", st.Name, st.Period, st.MeanCost)
		}
	}
	if inIntervals != inStreams {
		t.Errorf("the intervals add up to %d frames, want the streams' %d", inIntervals, inStreams)
	}
	if first := s.Hard[0]; first.Jobs == 0 || first.MaxResponse < 3 || first.MedianResponse < first.MedianStart+2.8 {
		t.Errorf("got the task %+v, want jobs that take at least their 3 ms", first)
	}
	if s.HardMissed() > 0 {
		t.Errorf("got the tasks %+v, want no misses", s.Hard)
	}
	if s.Memory.A.Peak == 0 || s.Memory.C.Peak == 0 {
		t.Errorf("got the memory %+v, want regions A and C to have been used", s.Memory)
	}
	contains(t, a.stdout.String(), "0.5s  hard", "memory A", "tardiness", "Summary")
}

func TestDecodeIsBitExact(t *testing.T) {
	// The pattern matches the clips that are named after their codecs, and not the script that makes them.
	files, err := filepath.Glob(clip("[hjm]*.[mta][^h]*"))
	must(t, err)
	for _, variant := range [][]string{{"--threads", "1"}, {"--threads", "2"}, {"--policy", "cbs"}} {
		args := append([]string{"decode", "--checksum", "--json", "s.json", "--frame-log", "f.csv"}, variant...)
		for _, file := range files {
			args = append(args, filepath.Base(file)+"="+file)
		}
		a := start(t, args...).succeed()
		for i, st := range a.summary().Streams {
			if st.Dropped > 0 || !slices.Equal(a.checksums(st.Name), testkit.FrameMD5(t, files[i])) {
				t.Errorf("with %v, got %+v, want no drops and the same pictures as ffmpeg", variant, st)
			}
		}
	}
}

func TestThreadsCPUTimeGoesToTheFrameThatTheyWorkedOn(t *testing.T) {
	// The clip's key frames are noise, and the other frames only repeat them.
	still := filepath.Join(t.TempDir(), "still.mp4")
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "color=gray:size=640x360,noise=alls=100", "-frames:v", "60",
		"-preset", "veryfast", "-qp", "10", "-g", "6", "-bf", "0", still)
	a := start(t, "decode", still, "--threads", "3", "--frame-log", "f.csv").succeed()
	costs := map[byte]time.Duration{}
	for _, f := range a.frames("still") {
		costs[f.Type] += f.Cost
	}
	if costs['I'] < costs['P'] {
		t.Errorf("the key frames cost %v, want at least the others' %v", costs['I'], costs['P'])
	}
}

func TestEveryPolicyRunsLiveAndItsLogReplays(t *testing.T) {
	for _, policy := range []string{"mps", "mps-paper", "mps-slack", "cbs", "cbs-throttled"} {
		t.Run(policy, func(t *testing.T) {
			a := start(t, "run", clip("jpeg.mkv"), "b="+clip("mpeg1.mpg"),
				"--policy", policy, "--cpus", oneCPU(), "--max-age", "0", "--hard", "2ms/20ms",
				"--json", "s.json", "--frame-log", "f.csv", "--trace", "-").succeed()
			live := a.summary()
			if live.Policy != policy {
				t.Errorf("the summary names the policy %s, want %s", live.Policy, policy)
			}
			if live.Streams[0].Decoded != 12 || live.Streams[1].Decoded != 24 {
				t.Errorf("got the streams %+v, want 12 and 24 frames decoded", live.Streams)
			}
			var traceEvents []struct{ Name string }
			must(t, json.Unmarshal([]byte(a.stdout.String()), &traceEvents))
			contains(t, fmt.Sprint(traceEvents), "{jpeg}", "{b}", "{h1}")

			replay := start(t, "simulate", "--replay", a.path("f.csv"), "--policy", policy, "--json", "s.json")
			checkReplayedStreams(t, replay.succeed().summary().Streams, live.Streams)
		})
	}
}

// checkReplayedStreams checks that a replay has the frames and the costs of the live run.
func checkReplayedStreams(t *testing.T, replayed, live []report.Stream) {
	t.Helper()
	const roundingMillis = 0.002 // The frame log and the summary each round to a microsecond.
	liveByName := map[string]report.Stream{}
	for _, st := range live {
		liveByName[st.Name] = st
	}
	for _, got := range replayed {
		want := liveByName[got.Name]
		if got.Received != want.Received {
			t.Errorf("%s: the replay has %d frames, want %d", got.Name, got.Received, want.Received)
		}
		// A frame that is pending at the end of the replay is missing from its mean.
		if got.Pending == 0 && math.Abs(got.MeanCost-want.MeanCost) > roundingMillis {
			t.Errorf("%s: the replay's mean cost is %v ms, want %v", got.Name, got.MeanCost, want.MeanCost)
		}
	}
}

func TestShortMemoryRefusesOneStream(t *testing.T) {
	large := testkit.WriteFile(t, "large.mp4", nil)
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "color=size=1920x1080", "-frames:v", "3", "-preset", "ultrafast", large)
	s := start(t, "run", large, clip("jpeg.mkv"), "--memory", "4MiB", "--json", "s.json").succeed().summary()
	refused := s.Streams[0]
	if refused.DroppedBy["no_memory"] != 3 || refused.State != "refused" {
		t.Errorf("the large stream is %s with the drops %v, want refused with 3 for no_memory",
			refused.State, refused.DroppedBy)
	}
	if got := s.Streams[1].Decoded; got != 12 {
		t.Errorf("the small stream decoded %d frames, want 12", got)
	}

	// The size that the error advises is just enough, so the pictures spill into region B.
	_, advice, _ := strings.Cut(refused.Error, "raise --memory to at least ")
	s = start(t, "decode", large, "--memory", advice, "--json", "s.json").succeed().summary()
	if s.Streams[0].Decoded != 3 || s.Memory.B.Peak == 0 {
		t.Errorf("with %s, got %+v and %+v, want 3 frames and region B in use", advice, s.Streams[0], s.Memory)
	}
}

func TestPictureLimitAndChangeOfSize(t *testing.T) {
	const tooWide = "8208x16"
	var joined []byte
	var want []string
	for _, size := range []string{"320x240", tooWide, "8192x32", "176x144"} {
		part := testkit.WriteFile(t, "part.h264", nil)
		testkit.FFmpeg(t, "-f", "lavfi", "-i", "testsrc2=size="+size, "-frames:v", "6", part)
		data, err := os.ReadFile(part)
		must(t, err)
		joined = append(joined, data...)
		if size != tooWide {
			want = append(want, testkit.FrameMD5(t, part)...)
		}
	}
	a := start(t, "run", testkit.WriteFile(t, "a.h264", joined),
		"--max-age", "0", "--checksum", "--json", "s.json", "--frame-log", "f.csv").succeed()
	if got := a.checksums("a"); !slices.Equal(got, want) {
		t.Errorf("the %d pictures differ from the %d of the parts within the limit", len(got), len(want))
	}
	if got := a.summary().Streams[0].Dropped; got != 6 {
		t.Errorf("%d frames were dropped, want the 6 that are too wide", got)
	}
	contains(t, a.stderr.String(), "8208x16 are over the limit of 8192x8192", "admitted again")
}

// heavyClip makes a short clip of 720p at 150 frames a second, and returns its path.
func heavyClip(t *testing.T) string {
	t.Helper()
	path := testkit.WriteFile(t, "heavy.mp4", nil)
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "testsrc2=size=1280x720:rate=150", "-frames:v", "40",
		"-preset", "superfast", "-g", "20", path)
	return path
}

func TestOverloadShedsByDependency(t *testing.T) {
	// With nine tenths of the lane taken, these streams are too many on any host.
	heavy := heavyClip(t)
	a := start(t, "run", "a="+heavy, "b="+heavy, "c="+heavy, "--hard", "88ms/100ms", "--cpus", oneCPU(),
		"--loop", "--duration", "3s", "--checksum", "--json", "s.json", "--frame-log", "f.csv").succeed()
	rightPictures := testkit.FrameMD5(t, heavy)
	for _, st := range a.summary().Streams {
		shed := st.DroppedBy["overload"] + st.DroppedBy["stale"]
		if st.Decoded == 0 || shed == 0 {
			t.Errorf("got %+v, want some frames decoded and some shed", st)
		}
		for _, sum := range a.checksums(st.Name) {
			if !slices.Contains(rightPictures, sum) {
				t.Fatalf("stream %s showed a picture that is not in the clip", st.Name)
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
	if len(children) != 5 {
		t.Errorf("got %d children, want the media process and four senders", len(children))
	}
	must(t, a.cmd.Process.Kill())
	for _, pid := range children {
		testkit.Eventually(t, "a child's end", func() bool {
			status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
			return err != nil || strings.Contains(string(status), "zombie")
		})
	}
}

func TestWithoutPrivilege(t *testing.T) {
	var dropPrivilege []string
	if os.Geteuid() == 0 {
		dropPrivilege = []string{"setpriv", "--bounding-set", "-sys_nice,-ipc_lock,-net_admin", "--inh-caps", "-all"}
	}
	a := startUnder(t, dropPrivilege, "run", clip("jpeg.mkv"), "--hard", "1ms/100ms", "--json", "s.json").succeed()
	s := a.summary()
	if s.Realtime {
		t.Error("the summary says real time, want best effort")
	}
	if s.Streams[0].Decoded != 12 || s.Hard[0].Jobs == 0 {
		t.Errorf("got %d frames and %d hard jobs, want 12 and some", s.Streams[0].Decoded, s.Hard[0].Jobs)
	}
	if got := strings.Count(a.stderr.String(), "setcap"); got != 1 {
		t.Errorf("the log advises setcap %d times, want once", got)
	}
}

func TestSilenceAndMissingParameterSets(t *testing.T) {
	url := rtpURL(t)
	silent := rtpURL(t)
	a := serve(t, url, silent)
	// An MP4 file keeps its parameter sets in its header, and ffmpeg puts them only in the SDP.
	testkit.FFmpeg(t, "-readrate", "20", "-i", clip("h264.mp4"), "-c", "copy", "-f", "rtp", url)
	a.awaitLog("cam2: no packets have arrived")
	if drops := a.stop().Streams[0].DroppedBy; drops["no_parameter_sets"] != 100 {
		t.Errorf("got the drops %v, want 100 for no_parameter_sets", drops)
	}
	contains(t, a.stderr.String(), "cam1: its frames come without parameter sets", "SDP file")
}

func TestStreamsMoveToALaneWithRoom(t *testing.T) {
	cpus := rt.Allowed()
	if len(cpus) < 2 {
		t.Skipf("this process may use only CPU %v: to run this test, give it two (see taskset or --cpuset-cpus)", cpus)
	}
	declaredStream := func(name, cost string) string {
		return fmt.Sprintf(`{"name": %q, "source": %q, "cost": %q, "period": "40ms", "min_quality": "full"}`,
			name, rtpURL(t), cost)
	}
	a := serve(t, "cam="+heavyClip(t), "--loop", "--max-age", "0", "--cpus", fmt.Sprintf("%d,%d", cpus[0], cpus[1]))
	firstCPU := a.awaitStream("cam", inState("running")).CPU

	// A task takes most of the stream's lane. It is sporadic, so it takes its share without burning it.
	a.expect(201, "POST", "/api/v1/tasks",
		fmt.Sprintf(`{"name": "a", "cost": "90ms", "period": "100ms", "sporadic": true, "cpu": %d}`, firstCPU))
	moved := a.awaitStream("cam", func(s report.Stream) bool { return s.CPU != firstCPU })
	a.expect(201, "POST", "/api/v1/streams", declaredStream("big", "20ms"))
	contains(t, a.expect(409, "POST", "/api/v1/streams", declaredStream("more", "30ms")), "75.0% of a CPU")

	// With both lanes taken, the big stream is refused until one is free again.
	a.expect(201, "POST", "/api/v1/tasks", `{"name": "b", "cost": "90ms", "period": "100ms", "sporadic": true}`)
	a.awaitStream("big", inState("refused"))
	a.expect(204, "DELETE", "/api/v1/tasks/a", "")
	a.awaitStream("big", func(s report.Stream) bool { return s.State != "refused" })

	// The drops are counted before the stop, which on a busy host would drop the backlog as well.
	if cam := a.awaitStream("cam", decoded(moved.Decoded+moved.Pending+10)); cam.Dropped > 0 {
		t.Errorf("the stream that moved has the drops %v, want none", cam.DroppedBy)
	}
	a.stop()
}
