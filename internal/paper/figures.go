package paper

import (
	"path/filepath"
	"time"

	"example.org/mpsd/internal/chart"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/sim"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

// figure is one of the paper's tables or figures. It shows one measure over time, for every policy.
type figure struct {
	// name is that of the figure's files, without an extension.
	name   string
	title  string
	yLabel string
	// fromZero makes the Y axis start at zero.
	fromZero bool
	// step is the number of seconds that each point covers.
	step    int
	measure measure
	// ideal, if not nil, gives what the measure would be if no frame were ever late.
	ideal measure
	// printed holds the values that the paper prints for its two policies, if it prints any.
	printed [][]float64

	// curves holds the measure for each policy, in the order of policies.
	curves     []curve
	idealCurve curve
}

// curve holds a sample for each step of a figure, with one observation from each trial.
type curve []sample

func newFigures() []*figure {
	figures := []*figure{
		{
			name:     "table1",
			title:    "Table 1: late frames",
			yLabel:   "late frames (%)",
			fromZero: true,
			step:     1,
			measure:  meanOverFrames(allStreams, latePercent),
			printed: [][]float64{
				{17.64, 35.25, 64.10, 82.21, 100, 100, 100, 100},
				{69.82, 100, 100, 100, 100, 100, 100, 100},
			},
		},
		{
			name:    "table2",
			title:   "Table 2: CPU use",
			yLabel:  "CPU use (%)",
			step:    1,
			measure: sumOverIntervals(cpuPercent),
			printed: [][]float64{
				{95.98, 100, 100, 100, 100, 100, 100, 100},
				{93.02, 94.23, 94.86, 95.46, 96.34, 97.73, 98.46, 99.24},
			},
		},
		{
			name:     "figure4",
			title:    "Figure 4: tardiness",
			yLabel:   "mean tardiness (ms)",
			fromZero: true,
			step:     2,
			measure:  meanOverFrames(allStreams, tardinessMillis),
		},
		{
			name:    "figure5",
			title:   "Figure 5: frames decoded",
			yLabel:  "frames in 2 s",
			step:    2,
			measure: sumOverIntervals(framesDecoded),
			ideal:   sumOverIntervals(framesArrived),
		},
		{
			name:     "figure6",
			title:    "Figure 6: time for a frame of the third stream",
			yLabel:   "release to finish (ms)",
			fromZero: true,
			step:     2,
			measure:  meanOverFrames("m3", responseMillis),
		},
	}
	for _, f := range figures {
		steps := int(sim.ExperimentLength/time.Second) / f.step
		for range policies {
			f.curves = append(f.curves, make(curve, steps))
		}
		f.idealCurve = make(curve, steps)
	}
	return figures
}

// add records a trial of the policy with this index.
func (f *figure) add(policy int, t *trial) {
	f.observe(f.curves[policy], f.measure, t)
	// The ideal does not depend on the policy, so the trials of the first one are enough.
	if f.ideal != nil && policy == 0 {
		f.observe(f.idealCurve, f.ideal, t)
	}
}

// observe adds what m gives for each step of a trial to c.
func (f *figure) observe(c curve, m measure, t *trial) {
	for i := range c {
		c[i].add(m(t, i*f.step, (i+1)*f.step))
	}
}

// stepEnd returns the second at which step i ends.
func (f *figure) stepEnd(i int) float64 { return float64((i + 1) * f.step) }

// measuredSeries returns a series for each policy, and then the ideal if the figure has one.
func (f *figure) measuredSeries() []chart.Series {
	var all []chart.Series
	for i, p := range policies {
		all = append(all, chart.Series{Name: p.String(), Points: f.points(f.curves[i]), Colour: i})
	}
	if f.ideal != nil {
		all = append(all, chart.Series{
			Name:   "ideal",
			Points: f.points(f.idealCurve),
			Colour: chart.Black,
			Dashed: true,
		})
	}
	return all
}

func (f *figure) points(c curve) []chart.Point {
	var points []chart.Point
	for i, s := range c {
		points = append(points, chart.Point{X: f.stepEnd(i), Y: s.mean(), Error: s.confidence()})
	}
	return points
}

// printedSeries returns the paper's own values, each in the colour of its policy.
func (f *figure) printedSeries() []chart.Series {
	var all []chart.Series
	for policy, values := range f.printed {
		series := chart.Series{Name: policies[policy].String() + ", as printed", Colour: policy, Dashed: true}
		for i, value := range values {
			series.Points = append(series.Points, chart.Point{X: f.stepEnd(i), Y: value})
		}
		all = append(all, series)
	}
	return all
}

// records returns the figure for a CSV file, with the paper's values beside the measured ones.
func (f *figure) records() [][]string {
	records := [][]string{{"policy", "end_s", "mean", "ci95", "paper"}}
	for policy, series := range f.measuredSeries() {
		for i, point := range series.Points {
			var printed string
			if policy < len(f.printed) {
				printed = formatNumber(f.printed[policy][i])
			}
			records = append(records, []string{
				series.Name, formatNumber(point.X), formatNumber(point.Y), formatNumber(point.Error), printed,
			})
		}
	}
	return records
}

// write saves the figure in dir, as CSV and as a picture with the note under its title.
func (f *figure) write(dir, note string) error {
	if err := writeCSV(filepath.Join(dir, f.name+".csv"), f.records()); err != nil {
		return err
	}
	lines := chart.Lines{
		Title:    f.title + "\n" + note,
		X:        "time (s)",
		Y:        f.yLabel,
		FromZero: f.fromZero,
		Series:   append(f.measuredSeries(), f.printedSeries()...),
	}
	return lines.Save(filepath.Join(dir, f.name+".png"))
}

// writeFigure2 draws the schedule of Example 1, which is always simulated.
func writeFigure2(dir string) error {
	const (
		title = "Figure 2: Example 1 under mps-paper (simulated)"
		until = 62 * time.Millisecond // The second server period ends here.
	)
	var schedule []trace.Slice
	var jobs []trace.Job
	_, err := sim.Run(sim.Example1(), sim.Options{
		Policy:   scheduler.MPSPaper,
		Duration: until,
		Interval: until,
		Fixed:    true,
		OnSlice:  func(s trace.Slice) { schedule = append(schedule, s) },
		OnJob:    func(j trace.Job) { jobs = append(jobs, j) },
	})
	if err != nil {
		return err
	}

	records := [][]string{{"task", "start_ms", "end_ms"}}
	for _, s := range schedule {
		start := formatNumber(report.Millis(s.Start))
		end := formatNumber(report.Millis(s.End))
		records = append(records, []string{s.Name, start, end})
	}
	if err := writeCSV(filepath.Join(dir, "figure2.csv"), records); err != nil {
		return err
	}
	return chart.Gantt(filepath.Join(dir, "figure2.png"), title, schedule, jobs, until)
}
