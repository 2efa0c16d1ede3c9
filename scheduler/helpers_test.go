package scheduler_test

import (
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/sim"
)

const ms = time.Millisecond

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// simulate runs a workload, with report intervals of 2 s unless the options give others.
func simulate(t *testing.T, w sim.Workload, opt sim.Options) *report.Summary {
	t.Helper()
	if opt.Interval == 0 {
		opt.Interval = 2 * time.Second
	}
	s, err := sim.Run(w, opt)
	must(t, err)
	return s
}
