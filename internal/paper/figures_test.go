package paper

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
)

const ms = time.Millisecond

func TestConfidenceFollowsStudentsT(t *testing.T) {
	for _, tc := range []struct {
		values     sample
		mean       float64
		confidence float64
	}{
		{values: nil},
		{values: sample{7}, mean: 7},
		// Tables give t as 12.706 for one degree of freedom, and as 4.303 for two.
		{values: sample{1, 3}, mean: 2, confidence: 12.706},
		{values: sample{1, 2, 3}, mean: 2, confidence: 4.303 / math.Sqrt(3)},
	} {
		mean := tc.values.mean()
		confidence := tc.values.confidence()
		if mean != tc.mean || math.Abs(confidence-tc.confidence) > 1e-3 {
			t.Errorf("%v: got %v ± %v, want %v ± %v", tc.values, mean, confidence, tc.mean, tc.confidence)
		}
	}
}

// smallTrial has frames and intervals for its first three seconds only.
func smallTrial() *trial {
	return &trial{
		summary: &report.Summary{Intervals: []report.Interval{
			{CPU: 0.5, Decoded: 2, Ideal: 4},
			{CPU: 1, Decoded: 1, Ideal: 1},
			{CPU: 0.25, Decoded: 1, Ideal: 0},
		}},
		frames: []report.Frame{
			{Stream: "m3", Arrival: 0, Deadline: 80 * ms, Finish: 80 * ms},
			{Stream: "m1", Arrival: 900 * ms, Deadline: 940 * ms, Finish: 1000 * ms},
			{Stream: "m3", Arrival: 950 * ms, Deadline: 1030 * ms, Finish: 1060 * ms},
			{Stream: "m3", Arrival: 100 * ms, Deadline: 180 * ms, Finish: 900 * ms, Outcome: report.Corrupt},
			{Stream: "m1", Arrival: 1990 * ms, Deadline: 2030 * ms, Finish: 2010 * ms},
		},
	}
}

func figureNamed(name string) *figure {
	figures := newFigures()
	return figures[slices.IndexFunc(figures, func(f *figure) bool { return f.name == name })]
}

func TestEachFigureMeasuresWhatThePaperDoes(t *testing.T) {
	for name, want := range map[string][]float64{
		"table1":  {50, 100, 0, 0, 0, 0, 0, 0},
		"table2":  {50, 100, 25, 0, 0, 0, 0, 0},
		"figure4": {(0 + 60 + 30) / 3, 0, 0, 0},
		"figure5": {3, 1, 0, 0},
		"figure6": {(80 + 110) / 2, 0, 0, 0},
	} {
		f := figureNamed(name)
		f.add(0, smallTrial())
		var got []float64
		for _, point := range f.measuredSeries()[0].Points {
			got = append(got, point.Y)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func csvLines(records [][]string) []string {
	var lines []string
	for _, record := range records {
		lines = append(lines, strings.Join(record, ","))
	}
	return lines
}

func TestPrintedValuesStandBesideThePapersTwoPolicies(t *testing.T) {
	f := figureNamed("table1")
	f.add(0, smallTrial())
	got := csvLines(f.records())
	if want := 1 + 5*8; len(got) != want {
		t.Fatalf("got %d lines, want %d", len(got), want)
	}
	for i, want := range map[int]string{
		0:  "policy,end_s,mean,ci95,paper",
		1:  "mps-paper,1,50,0,17.64",
		9:  "cbs-throttled,1,0,0,69.82",
		17: "mps-slack,1,0,0,",
	} {
		if got[i] != want {
			t.Errorf("line %d: got %q, want %q", i, got[i], want)
		}
	}
}

func TestTheIdealCountsArrivalsInTheFirstPolicysTrials(t *testing.T) {
	f := figureNamed("figure5")
	f.add(0, smallTrial())
	f.add(1, &trial{summary: &report.Summary{}})
	lines := csvLines(f.records())
	got := lines[1+5*4:]
	want := []string{"ideal,2,5,0,", "ideal,4,0,0,", "ideal,6,0,0,", "ideal,8,0,0,"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
