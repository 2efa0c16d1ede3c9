package paper

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

func TestClipAreaFollowsCost(t *testing.T) {
	for cost, want := range map[time.Duration][2]int{
		8 * ms: {1920, 1088},
		2 * ms: {960, 544},
		4 * ms: {84 * 16, 48 * 16}, // Dividing by √2 leaves 84.9 by 48.1 macroblocks.
	} {
		if width, height := clipSize(cost); width != want[0] || height != want[1] {
			t.Errorf("%v: got %dx%d, want %dx%d", cost, width, height, want[0], want[1])
		}
	}
}

// fakeHost stands in for ffmpeg and mpsd. On it, the clips cost 0.48 of the paper's costs.
type fakeHost struct {
	dir string
	// commands holds the arguments of each command so far.
	commands []string
}

func (h *fakeHost) run(name string, args ...string) error {
	h.commands = append(h.commands, strings.Join(args, " "))
	if name == "ffmpeg" {
		return nil
	}
	var summary report.Summary
	for _, cost := range []float64{4, 6, 8, 10, 12} {
		summary.Streams = append(summary.Streams, report.Stream{MeanCost: 0.48 * cost})
	}
	text, err := json.Marshal(summary)
	return errors.Join(
		err,
		os.WriteFile(filepath.Join(h.dir, summaryFile), text, 0o666),
		os.WriteFile(filepath.Join(h.dir, frameLogFile), []byte(report.FrameLogHeader), 0o666),
	)
}

func prepared(t *testing.T) (*liveSetup, *fakeHost) {
	t.Helper()
	host := &fakeHost{dir: t.TempDir()}
	l := newLiveSetup(host.dir, 3, host.run)
	if err := l.prepare(); err != nil {
		t.Fatal(err)
	}
	return l, host
}

func TestPeriodsAreFittedToTheMeasuredCosts(t *testing.T) {
	l, host := prepared(t)
	// Each stream must have a load of 0.096, so its period is half the paper's.
	if want := []time.Duration{20 * ms, 30 * ms, 40 * ms, 50 * ms, 60 * ms}; !slices.Equal(l.periods, want) {
		t.Errorf("got the periods %v, want %v", l.periods, want)
	}
	last := host.commands[len(host.commands)-1]
	if !strings.Contains(last, "ts=N*60000/") || !strings.HasSuffix(last, "m5.mp4") {
		t.Errorf("the last command is %q, want it to give m5.mp4 a period of 60000 µs", last)
	}
}

func TestATrialScalesTheHardTasksAndShedsNothing(t *testing.T) {
	l, _ := prepared(t)
	got := strings.Join(l.trialArgs(scheduler.CBS, 8*time.Second), " ")
	for _, want := range []string{
		"--policy cbs --cpus 3 --duration 8s --interval 1s",
		"--max-age 0",
		"--hard 1440000ns/15000000ns", // This is 3 ms in 30 ms, halved, at 0.96 of its load.
		"--hard 5280000ns/55000000ns",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want it to contain %q", got, want)
		}
	}
}

func TestAnyFailedCommandEndsThePreparation(t *testing.T) {
	errCommand := errors.New("the command failed")
	_, complete := prepared(t)
	for failing := range complete.commands {
		host := &fakeHost{dir: t.TempDir()}
		l := newLiveSetup(host.dir, 0, func(name string, args ...string) error {
			if len(host.commands) == failing {
				return errCommand
			}
			return host.run(name, args...)
		})
		if err := l.prepare(); !errors.Is(err, errCommand) {
			t.Errorf("with command %d failing: got %v, want %v", failing, err, errCommand)
		}
	}
}
