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
	files, _ := filepath.Glob("testdata/*.txt")
	if len(files) == 0 {
		t.Fatal("no scenarios")
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		must(t, err)
		input, want, _ := strings.Cut(string(text), "----\n")
		w, until := parseScenario(t, input)
		var got strings.Builder
		for p := range scheduler.CBSThrottled + 1 {
			fmt.Fprintf(&got, "%-14s", p.String()+":")
			s := simulate(t, w, sim.Options{Policy: p, Duration: until, Fixed: true, OnSlice: func(s trace.Slice) {
				fmt.Fprintf(&got, " %s %.4g-%.4g,", s.Name, s.Start.Seconds()*1e3, s.End.Seconds()*1e3)
			}})
			fmt.Fprintf(&got, " %d missed\n", s.HardMissed())
		}
		if *rewrite {
			must(t, os.WriteFile(file, []byte(input+"----\n"+got.String()), 0o644))
		} else if got.String() != want {
			t.Errorf("%s: got\n%swant\n%s", file, &got, want)
		}
	}
}

func parseScenario(t *testing.T, input string) (w sim.Workload, until time.Duration) {
	for line := range strings.Lines(input) {
		words := strings.Fields(line)
		times := func(from int) (n []time.Duration) {
			for _, word := range words[from:] {
				d, err := time.ParseDuration(word + "ms")
				must(t, err)
				n = append(n, d)
			}
			return n
		}
		switch words[0] {
		case "hard":
			n := append(times(2), 0)
			w.Hard = append(w.Hard, sim.Hard{Name: words[1], Hard: scheduler.Hard{Cost: n[0], Period: n[1], Phase: n[2], Deadline: n[3]}})
		case "media":
			n := times(2)
			w.Streams = append(w.Streams, sim.Stream{Name: words[1], Stream: scheduler.Stream{Cost: n[0], Period: n[1], Phase: n[2]}, Costs: n[3:]})
		case "until":
			until = times(1)[0]
		}
	}
	return w, until
}
