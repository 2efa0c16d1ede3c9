package scheduler_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/sim"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

var rewrite = flag.Bool("rewrite", false, "rewrite the traces in testdata")

// A scenario lists tasks, and after a line of dashes each policy's schedule.
// Times are in milliseconds:
//
//	hard NAME COST PERIOD PHASE [DEADLINE]
//	media NAME MEAN PERIOD PHASE [TRUE COST OF EACH FIRST FRAME...]
//	until TIME
func TestScenarios(t *testing.T) {
	const separator = "----\n"
	files, err := filepath.Glob("testdata/*.txt")
	must(t, err)
	if len(files) == 0 {
		t.Fatal("no scenarios")
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		must(t, err)
		input, want, _ := strings.Cut(string(text), separator)
		w, until := parseScenario(t, input)
		got := schedules(t, w, until)
		if *rewrite {
			must(t, os.WriteFile(file, []byte(input+separator+got), 0o644))
		} else if got != want {
			t.Errorf("%s: got\n%swant\n%s", file, got, want)
		}
	}
}

// schedules returns a line for each policy, with what it runs and how many hard deadlines it misses.
func schedules(t *testing.T, w sim.Workload, until time.Duration) string {
	t.Helper()
	var text strings.Builder
	writeSlice := func(s trace.Slice) {
		fmt.Fprintf(&text, " %s %.4g-%.4g,", s.Name, s.Start.Seconds()*1e3, s.End.Seconds()*1e3)
	}
	for p := range scheduler.CBSThrottled + 1 {
		fmt.Fprintf(&text, "%-14s", p.String()+":")
		s := simulate(t, w, sim.Options{Policy: p, Duration: until, Fixed: true, OnSlice: writeSlice})
		fmt.Fprintf(&text, " %d missed\n", s.HardMissed())
	}
	return text.String()
}

func parseScenario(t *testing.T, input string) (w sim.Workload, until time.Duration) {
	t.Helper()
	for line := range strings.Lines(input) {
		words := strings.Fields(line)
		switch words[0] {
		case "hard":
			times := parseMillis(t, words[2:])
			task := scheduler.Hard{Cost: times[0], Period: times[1], Phase: times[2]}
			if len(times) > 3 {
				task.Deadline = times[3]
			}
			w.Hard = append(w.Hard, sim.Hard{Name: words[1], Hard: task})
		case "media":
			times := parseMillis(t, words[2:])
			w.Streams = append(w.Streams, sim.Stream{
				Name:   words[1],
				Stream: scheduler.Stream{Cost: times[0], Period: times[1], Phase: times[2]},
				Costs:  times[3:],
			})
		case "until":
			until = parseMillis(t, words[1:])[0]
		}
	}
	return w, until
}

func parseMillis(t *testing.T, words []string) []time.Duration {
	t.Helper()
	var times []time.Duration
	for _, word := range words {
		d, err := time.ParseDuration(word + "ms")
		must(t, err)
		times = append(times, d)
	}
	return times
}
