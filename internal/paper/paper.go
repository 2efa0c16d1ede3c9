// Package paper repeats the paper's experiment, in simulation or on real
// decoding, and writes its tables and figures.
package paper

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"example.org/mpsd/internal/chart"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/sim"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

const length = 8 * time.Second

// The paper's two come first.
var policies = []scheduler.Policy{scheduler.MPSPaper, scheduler.CBSThrottled, scheduler.MPSSlack, scheduler.MPS, scheduler.CBS}

// trial is one run of one policy, with intervals of a second.
type trial struct {
	summary *report.Summary
	frames  []report.Frame
}

// Experiment makes trials.
type Experiment struct {
	label string // says where the figures come from
	run   func(p scheduler.Policy, number int) (trial, error)
}

// Simulated returns the paper's own experiment. Trial i uses seed+i.
func Simulated(seed uint64, scale float64) Experiment {
	return Experiment{"simulated", func(p scheduler.Policy, number int) (t trial, err error) {
		t.summary, err = sim.Run(sim.Experiment(), sim.Options{
			Policy: p, Duration: length, Interval: time.Second, Seed: seed + uint64(number), Scale: scale,
			OnFrame: func(f report.Frame) { t.frames = append(t.frames, f) },
		})
		return t, err
	}}
}

// Write runs each policy the given number of times, writes the tables and
// figures into dir, and prints the main results.
func (e Experiment) Write(ctx context.Context, dir string, runs int, out io.Writer) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	figures := newFigures()
	tardiness, missed := make([]sample, len(policies)), make([]int64, len(policies))
	for number := range runs { // policies take turns, so that a noisy spell of a live host hits all
		for i, p := range policies {
			t, err := e.run(p, number)
			if err = cmp.Or(ctx.Err(), err); err != nil {
				return err
			}
			tardiness[i].add(t.summary.MeanTardiness())
			missed[i] += t.summary.HardMissed()
			for _, f := range figures {
				f.add(i, &t)
			}
		}
	}
	note := fmt.Sprintf("%s, mean of %d runs with 95%% confidence intervals", e.label, runs)
	for _, f := range figures {
		if err := f.write(dir, note); err != nil {
			return err
		}
	}
	if err := writeFigure2(dir); err != nil {
		return err
	}

	rows := []string{"The paper's experiment, " + note, "", "policy\tmean tardiness\tof mps-paper's\thard deadlines missed"}
	records := [][]string{{"policy", "mean_tardiness_ms", "ci95_ms", "ratio_to_mps_paper", "hard_missed"}}
	for i, p := range policies {
		mean, ratio := tardiness[i].mean(), tardiness[i].mean()/max(tardiness[0].mean(), 1e-9)
		rows = append(rows, fmt.Sprintf("%v\t%.2f ± %.2f ms\t%.3f\t%d", p, mean, tardiness[i].confidence(), ratio, missed[i]))
		records = append(records, []string{p.String(), number(mean), number(tardiness[i].confidence()), number(ratio), fmt.Sprint(missed[i])})
	}
	if err := writeCSV(filepath.Join(dir, "summary.csv"), records); err != nil {
		return err
	}
	return report.Table(out, append(rows, "", "Tables 1 and 2 and Figures 2, 4, 5 and 6 are in "+dir))
}

// writeFigure2 draws the schedule of Example 1, which is always simulated.
func writeFigure2(dir string) error {
	const until = 62 * time.Millisecond
	var schedule []trace.Slice
	records := [][]string{{"task", "start_ms", "end_ms"}}
	_, err := sim.Run(sim.Example1(), sim.Options{Policy: scheduler.MPSPaper, Duration: until, Interval: until, Fixed: true, OnSlice: func(s trace.Slice) {
		schedule = append(schedule, s)
		records = append(records, []string{s.Name, number(report.Millis(s.Start)), number(report.Millis(s.End))})
	}})
	if err == nil {
		err = writeCSV(filepath.Join(dir, "figure2.csv"), records)
	}
	if err != nil {
		return err
	}
	return chart.Gantt(filepath.Join(dir, "figure2.png"), "Figure 2: Example 1 under mps-paper (simulated)", schedule, until)
}
