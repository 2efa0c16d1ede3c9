// Package chart draws the project's figures. A file's extension picks its
// format: png, svg or pdf.
package chart

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

// Point is a value, with the half-width of its error bar.
type Point struct{ X, Y, Error float64 }

// Series is one line. One that is Dashed is a reference, not a result.
type Series struct {
	Name   string
	Points []Point
	Colour int
	Dashed bool
}

// Lines is a line chart.
type Lines struct {
	Title, X, Y string
	FromZero    bool
	Series      []Series
}

func newPlot(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	p.Title.Padding = vg.Points(8)
	for _, style := range []*plot.Axis{&p.X, &p.Y} {
		style.Label.TextStyle.Font.Variant, style.Tick.Label.Font.Variant = "Sans", "Sans"
	}
	p.Title.TextStyle.Font.Variant, p.Legend.TextStyle.Font.Variant = "Sans", "Sans"
	p.Legend.TextStyle.Font.Size = 10
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 230}, color.Gray{Y: 230}
	p.Add(grid)
	return p
}

type errorBars struct {
	plotter.XYs
	plotter.YErrors
}

// Save draws the chart.
func (c *Lines) Save(path string) error {
	p := newPlot(c.Title, c.X, c.Y)
	for i, s := range c.Series {
		var data errorBars
		for _, pt := range s.Points {
			data.XYs = append(data.XYs, plotter.XY{X: pt.X, Y: pt.Y})
			data.YErrors = append(data.YErrors, struct{ Low, High float64 }{pt.Error, pt.Error})
		}
		line, marks, err := plotter.NewLinePoints(data)
		if err != nil {
			return err
		}
		bars, err := plotter.NewYErrorBars(data)
		if err != nil {
			return err
		}
		ink := palette[s.Colour%len(palette)]
		line.Color, line.Width, marks.Color, marks.Shape, bars.Color = ink, 1.5, ink, plotutil.Shape(i), ink
		p.Add(line, marks)
		if s.Dashed {
			line.Dashes, line.Width = plotutil.Dashes(1), 1
		} else {
			p.Add(bars)
		}
		p.Legend.Add(s.Name, line, marks)
	}
	if c.FromZero {
		p.Y.Min = 0
	}
	return saveWithLegendAside(p, path)
}
