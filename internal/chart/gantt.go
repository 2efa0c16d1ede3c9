package chart

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"example.org/mpsd/internal/trace"
)

// gantt is a plot.Plotter with a row for each task.
type gantt struct {
	slices []trace.Slice
	rows   []trace.Slice // only Name and Hard, from the bottom up
	until  time.Duration
}

// Gantt draws a schedule up to a time: hard tasks in orange above streams in blue.
func Gantt(path, title string, schedule []trace.Slice, until time.Duration) error {
	g := &gantt{slices: schedule, until: until}
	for _, s := range schedule {
		if row := (trace.Slice{Name: s.Name, Hard: s.Hard}); !slices.Contains(g.rows, row) {
			g.rows = append(g.rows, row)
		}
	}
	slices.SortFunc(g.rows, func(a, b trace.Slice) int {
		return cmp.Or(cmp.Compare(colour(a), colour(b)), cmp.Compare(len(b.Name), len(a.Name)), cmp.Compare(b.Name, a.Name))
	})
	p := newPlot(title, "time (ms)", "")
	p.Add(g)
	var names plot.ConstantTicks
	for i, row := range g.rows {
		names = append(names, plot.Tick{Value: float64(i), Label: row.Name})
	}
	p.Y.Tick.Marker, p.X.Tick.Marker = names, plot.TickerFunc(roundTicks)
	return p.Save(10*vg.Inch, vg.Inch*(1.2+0.4*vg.Length(len(g.rows))), path)
}

// roundTicks gives about ten ticks, at round values.
func roundTicks(_, end float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10(end/10)))
	for _, factor := range []float64{2, 2.5, 2} {
		if end/step > 15 {
			step *= factor
		}
	}
	for i := 0.0; i*step <= end; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: fmt.Sprintf("%.6g", i*step)})
	}
	return ticks
}

func colour(s trace.Slice) int {
	if s.Hard {
		return 1
	}
	return 0
}

func (g *gantt) DataRange() (left, right, bottom, top float64) {
	return 0, g.until.Seconds() * 1e3, -0.5, float64(max(len(g.rows), 1)) - 0.5
}

func (g *gantt) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for _, s := range g.slices {
		if s.Start >= g.until {
			continue
		}
		row := float64(slices.Index(g.rows, trace.Slice{Name: s.Name, Hard: s.Hard}))
		left, right := x(s.Start.Seconds()*1e3), x(min(s.End, g.until).Seconds()*1e3)
		right = max(right-0.4, left+0.2) // a hairline parts jobs that follow each other
		c.FillPolygon(palette[colour(s)], []vg.Point{{X: left, Y: y(row - 0.35)}, {X: right, Y: y(row - 0.35)}, {X: right, Y: y(row + 0.35)}, {X: left, Y: y(row + 0.35)}})
	}
}
