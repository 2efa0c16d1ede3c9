package paper

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"example.org/mpsd/internal/chart"
	"example.org/mpsd/internal/report"
)

// figure is one measure over time, for every policy.
type figure struct {
	name, title, unit string
	step              int // seconds
	measure           func(t *trial, from, to int) float64
	printed           [][]float64                          // by the paper, for its two policies
	ideal             func(t *trial, from, to int) float64 // if no frame were ever late

	samples [][]sample // by policy, with the ideal last, and then by step
}

func newFigures() []*figure {
	figures := []*figure{{
		name: "table1", title: "Table 1: late frames", unit: "late frames (%)", step: 1,
		measure: func(t *trial, from, to int) float64 {
			return meanOver(t, from, to, "", func(f *report.Frame) float64 { return 100 * float64(min(max(f.Finish-f.Deadline, 0), 1)) })
		},
		printed: [][]float64{{17.64, 35.25, 64.10, 82.21, 100, 100, 100, 100}, {69.82, 100, 100, 100, 100, 100, 100, 100}},
	}, {
		name: "table2", title: "Table 2: CPU use", unit: "CPU use (%)", step: 1,
		measure: sumOf(func(iv *report.Interval) float64 { return 100 * iv.CPU }),
		printed: [][]float64{{95.98, 100, 100, 100, 100, 100, 100, 100}, {93.02, 94.23, 94.86, 95.46, 96.34, 97.73, 98.46, 99.24}},
	}, {
		name: "figure4", title: "Figure 4: tardiness", unit: "mean tardiness (ms)", step: 2,
		measure: func(t *trial, from, to int) float64 {
			return meanOver(t, from, to, "", func(f *report.Frame) float64 { return report.Millis(max(f.Finish-f.Deadline, 0)) })
		},
	}, {
		name: "figure5", title: "Figure 5: frames decoded", unit: "frames in 2 s", step: 2,
		measure: sumOf(func(iv *report.Interval) float64 { return float64(iv.Decoded) }),
		ideal:   sumOf(func(iv *report.Interval) float64 { return float64(iv.Ideal) }),
	}, {
		name: "figure6", title: "Figure 6: time for a frame of the third stream", unit: "release to finish (ms)", step: 2,
		measure: func(t *trial, from, to int) float64 {
			return meanOver(t, from, to, "m3", func(f *report.Frame) float64 { return report.Millis(f.Finish - f.Arrival) })
		},
	}}
	for _, f := range figures {
		for range len(policies) + 1 {
			f.samples = append(f.samples, make([]sample, int(length/time.Second)/f.step))
		}
	}
	return figures
}

// meanOver averages over the frames, of one stream or all, that finish in a span of seconds.
func meanOver(t *trial, from, to int, stream string, value func(*report.Frame) float64) float64 {
	var s sample
	for i := range t.frames {
		f := &t.frames[i]
		if at := f.Finish.Seconds(); f.Outcome == report.Decoded && at > float64(from) && at <= float64(to) && (stream == "" || f.Stream == stream) {
			s.add(value(f))
		}
	}
	return s.mean()
}

func sumOf(value func(*report.Interval) float64) func(*trial, int, int) float64 {
	return func(t *trial, from, to int) (sum float64) {
		for i := from; i < min(to, len(t.summary.Intervals)); i++ {
			sum += value(&t.summary.Intervals[i])
		}
		return sum
	}
}

func (f *figure) add(policy int, t *trial) {
	for i := range f.samples[policy] {
		f.samples[policy][i].add(f.measure(t, i*f.step, (i+1)*f.step))
		if f.ideal != nil && policy == 0 {
			f.samples[len(policies)][i].add(f.ideal(t, i*f.step, (i+1)*f.step))
		}
	}
}

func (f *figure) write(dir, note string) error {
	c := chart.Lines{Title: f.title + "\n" + note, X: "time (s)", Y: f.unit, FromZero: f.ideal == nil && f.name != "table2"}
	records := [][]string{{"policy", "end_s", "mean", "ci95", "paper"}}
	var references []chart.Series
	for p, samples := range f.samples {
		series := chart.Series{Name: "ideal", Colour: 6, Dashed: true}
		if p < len(policies) {
			series = chart.Series{Name: policies[p].String(), Colour: p}
		} else if f.ideal == nil {
			break
		}
		paper := chart.Series{Name: series.Name + ", as printed", Colour: p, Dashed: true}
		for i, s := range samples {
			end, printed := float64((i+1)*f.step), ""
			series.Points = append(series.Points, chart.Point{X: end, Y: s.mean(), Error: s.confidence()})
			if p < len(f.printed) {
				paper.Points, printed = append(paper.Points, chart.Point{X: end, Y: f.printed[p][i]}), number(f.printed[p][i])
			}
			records = append(records, []string{series.Name, number(end), number(s.mean()), number(s.confidence()), printed})
		}
		c.Series = append(c.Series, series)
		if paper.Points != nil {
			references = append(references, paper)
		}
	}
	c.Series = append(c.Series, references...)
	if err := writeCSV(filepath.Join(dir, f.name+".csv"), records); err != nil {
		return err
	}
	return c.Save(filepath.Join(dir, f.name+".png"))
}

type sample []float64

func (s *sample) add(v float64) { *s = append(*s, v) }

func (s *sample) mean() float64 {
	if len(*s) == 0 {
		return 0
	}
	return stat.Mean(*s, nil)
}

// confidence returns the half-width of the mean's 95% interval, by Student's t.
func (s *sample) confidence() float64 {
	n := float64(len(*s))
	if n < 2 {
		return 0
	}
	return distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * stat.StdDev(*s, nil) / math.Sqrt(n)
}

func number(v float64) string { return strconv.FormatFloat(report.Round(v), 'f', -1, 64) }

func writeCSV(path string, records [][]string) error {
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(records); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o666)
}
