package paper

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

// tardyTrial returns a trial with this mean tardiness and this many missed hard deadlines.
func tardyTrial(tardiness float64, missed int64) trial {
	return trial{summary: &report.Summary{
		Streams: []report.Stream{{Decoded: 1, MeanTardiness: tardiness}},
		Hard:    []report.Hard{{Missed: missed}},
	}}
}

func TestPoliciesTakeTurns(t *testing.T) {
	var order []string
	e := Experiment{run: func(p scheduler.Policy, number int) (trial, error) {
		order = append(order, fmt.Sprintf("%v/%d", p, number))
		return tardyTrial(0, 0), nil
	}}
	if _, err := e.collect(t.Context(), 2); err != nil {
		t.Fatal(err)
	}
	const want = "mps-paper/0 cbs-throttled/0 mps-slack/0 mps/0 cbs/0 " +
		"mps-paper/1 cbs-throttled/1 mps-slack/1 mps/1 cbs/1"
	if got := strings.Join(order, " "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestResultsCompareEachPolicyWithThePapers(t *testing.T) {
	e := Experiment{run: func(p scheduler.Policy, number int) (trial, error) {
		if p == scheduler.MPSPaper {
			return tardyTrial([]float64{9, 11}[number], 3), nil
		}
		return tardyTrial(25, 0), nil
	}}
	r, err := e.collect(t.Context(), 2)
	if err != nil {
		t.Fatal(err)
	}
	// The standard error of 9 and 11 is 1, and t is 12.7062 for one degree of freedom.
	want := []string{"mps-paper,10,12.7062,1,6", "cbs-throttled,25,0,2.5,0"}
	if got := csvLines(r.records())[1:3]; !slices.Equal(got, want) {
		t.Errorf("got the records %q, want %q", got, want)
	}
	want = []string{"mps-paper\t10.00 ± 12.71 ms\t1.000\t6", "cbs-throttled\t25.00 ± 0.00 ms\t2.500\t0"}
	if got := r.table()[1:3]; !slices.Equal(got, want) {
		t.Errorf("got the table %q, want %q", got, want)
	}
}

func TestAFailedTrialEndsTheExperiment(t *testing.T) {
	errTrial := errors.New("the trial failed")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for ctx, want := range map[context.Context]error{t.Context(): errTrial, cancelled: context.Canceled} {
		trials := 0
		e := Experiment{run: func(scheduler.Policy, int) (trial, error) {
			trials++
			return trial{}, errTrial
		}}
		if _, err := e.collect(ctx, 3); !errors.Is(err, want) || trials != 1 {
			t.Errorf("got %v after %d trials, want %v after 1", err, trials, want)
		}
	}
}

func TestASimulatedTrialAddsItsNumberToTheSeed(t *testing.T) {
	frames := func(seed uint64, number int) []report.Frame {
		result, err := Simulated(seed, 1).run(scheduler.MPS, number)
		if err != nil {
			t.Fatal(err)
		}
		if n := len(result.summary.Intervals); n != 8 {
			t.Fatalf("got %d intervals, want one for each of 8 seconds", n)
		}
		return result.frames
	}
	got := frames(1, 2)
	if !slices.Equal(got, frames(3, 0)) {
		t.Error("trial 2 of seed 1 differs from trial 0 of seed 3, want the same frames")
	}
	if slices.Equal(got, frames(1, 0)) {
		t.Error("trials 2 and 0 of a seed are the same, want different frames")
	}
}
