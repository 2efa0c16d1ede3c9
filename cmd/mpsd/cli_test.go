package main

import (
	"encoding/json"
	"image/png"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

func TestStatusesAndMessages(t *testing.T) {
	busy, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	defer busy.Close()
	mkv, err := os.ReadFile(clip("h264-bframes.mkv"))
	must(t, err)
	cut, example := testkit.WriteFile(t, "cut.mkv", mkv[:len(mkv)/2]), clip("../mpsd.example.toml")
	for _, tc := range []struct {
		args   string
		status int
		says   string
	}{
		{"--version", 0, "mpsd 0."},
		{"help run", 0, "mpsd run rtp://"},
		{"", 2, "Usage"},
		{"play", 2, "unknown command"},
		{"run", 2, "nothing to do"},
		{"run --hard 3/30", 2, "a number and a unit"},
		{"run --policy fifo", 2, "mps-slack"},
		{"run --cpus 999 --hard 1ms/10ms", 2, "cannot run on CPU"},
		{"run --cpus " + oneCPU() + " --hard 20ms/30ms --hard 20ms/50ms", 2, "over the capacity"},
		{"run " + example, 2, "--config"},
		{"run --http 0 --media-dir missing", 2, "not a folder"},
		{"check --config " + writeConfig(t, "[[hard]]\ncost = '1ms'\nperiod = '1s'\ncommand = ['./missing']"), 2, "no such file"},
		{"run missing.mp4", 2, "no such file"},
		{"run rtp://" + busy.LocalAddr().String(), 2, "already in use"},
		{"run --http 0.0.0.0:0", 2, "needs a token"},
		{"check --http 0.0.0.0:0", 2, "needs a token"},
		{"run --cluster-listen 0.0.0.0:0", 2, "needs credentials"},
		{"run --json - --frame-log - " + cut, 2, "only one"},
		{"decode --json " + cut + " " + cut, 2, "also an input"},
		{"decode " + cut, 1, "truncated"},
		{"decode --bus-bandwidth 1MB " + clip("h264.mp4"), 1, "bus bandwidth"},
		{"decode --frame-log /dev/full " + cut, 2, "no space"},
		{"decode rtsp://user:secret@127.0.0.1/a", 2, "live source"},
		{"simulate --hard 20ms/30ms --hard 20ms/50ms", 2, "not admitted"},
		{"simulate --media 30ms/40ms --media 30ms/40ms", 0, "equation 1"},
		{"simulate --config " + writeConfig(t, "policy = 'cbs'\nmax_aeg = '1s'"), 2, `line 2: unknown key "max_aeg": did you mean "max_age"?`},
		{"simulate --policy mps-slack --config " + writeConfig(t, "policy = 'cbs'"), 0, "policy mps-slack"},
		{"check --config " + example, 0, "wake-up latency"},
		{"check --cpus " + oneCPU() + " --hard 20ms/30ms --hard 20ms/50ms", 2, "REFUSED"},
		{"query --store .", 2, "not a store"},
		{"generate man", 0, `\-\-max\-age`},
	} {
		a := start(t, strings.Fields(tc.args)...)
		status, text := a.wait(), a.stdout.String()+a.stderr.String()
		if status != tc.status || !strings.Contains(text, tc.says) || strings.Contains(text, "secret") {
			t.Errorf("mpsd %s: status %d, want %d and %q in:\n%s", tc.args, status, tc.status, tc.says, text)
		}
	}
}

func TestSimulateOutputs(t *testing.T) {
	a := start(t, "simulate", "--hard", "5ms/30ms@2ms", "--media", "cam=8ms/40ms", "--cost", "fixed", "--duration", "120ms", "--runs", "2",
		"--json", "-", "--frame-log", "f.csv", "--trace", "t.json", "--gantt", "g.png").succeed()
	var s report.Summary
	must(t, json.Unmarshal([]byte(a.stdout.String()), &s))
	if s.Hard[0].Jobs != 8 || s.Streams[0].Decoded != 6 || s.Streams[0].MeanCost != 8 || s.CPU != 0.3667 || !s.Simulated {
		t.Errorf("%+v", s)
	}
	contains(t, a.read("f.csv"), report.FrameLogHeader+"cam,0,?,0,0.000,40.000,13.000,8.000,decoded,\n")
	if _, err := png.Decode(strings.NewReader(a.read("g.png"))); err != nil || !json.Valid([]byte(a.read("t.json"))) {
		t.Errorf("the chart or the trace is not valid: %v", err)
	}
}

func TestPaper(t *testing.T) {
	a := start(t, "paper", "-o", "out", "--runs", "5").succeed()
	for _, name := range []string{"table1", "table2", "figure2", "figure4", "figure5", "figure6"} {
		if _, err := png.Decode(strings.NewReader(a.read("out/" + name + ".png"))); err != nil || strings.Count(a.read("out/"+name+".csv"), "\n") < 9 {
			t.Errorf("%s: %v", name, err)
		}
	}
	contains(t, a.read("out/table1.csv"), ",17.64\n")
	contains(t, a.read("out/figure2.csv"), "H1,2,7\nM1,7,11\nH2,11,20\n")
}

func TestCompletions(t *testing.T) {
	script := start(t, "generate", "bash").succeed().stdout.String()
	out, err := exec.Command("bash", "-c", script+`COMP_WORDS=(mpsd run --max-a); COMP_CWORD=2; _mpsd; echo "${COMPREPLY[@]}"`).CombinedOutput()
	if err != nil || string(out) != "--max-age\n" {
		t.Errorf("got %q, %v", out, err)
	}
}
