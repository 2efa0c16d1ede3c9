package chart

import (
	"slices"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"example.org/mpsd/internal/trace"
)

const marksKey = "▲ release      ▼ deadline      × missed deadline      ○ shed frame"

const markSize vg.Length = 3

// marks plots the releases of a Gantt chart's jobs below their rows, and the deadlines above.
type marks struct {
	*gantt
	jobs []trace.Job
}

// Plot implements [plot.Plotter].
func (m *marks) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	for _, job := range m.jobs {
		centre := float64(slices.Index(m.rows, row{name: job.Name, hard: job.Hard}))
		at := func(t time.Duration, height float64) vg.Point {
			return vg.Point{X: toX(milliseconds(t)), Y: toY(centre + height)}
		}
		if job.Release > m.until {
			continue
		}
		drawArrowhead(c, at(job.Release, -halfHeight), -1)
		switch {
		case job.Shed:
			ring := draw.GlyphStyle{Color: palette[Black], Radius: markSize, Shape: draw.RingGlyph{}}
			c.DrawGlyphNoClip(ring, at(job.Release, 0))
		case job.Deadline > m.until:
		case job.Missed:
			drawCross(c, at(job.Deadline, halfHeight).Add(vg.Point{Y: markSize}))
		default:
			drawArrowhead(c, at(job.Deadline, halfHeight), 1)
		}
	}
}

// drawArrowhead draws a triangle with its tip at a point, and its base below that for a side of -1 or above it for 1.
func drawArrowhead(c draw.Canvas, tip vg.Point, side vg.Length) {
	base := tip.Y + side*1.7*markSize
	c.FillPolygon(palette[Black], []vg.Point{tip, {X: tip.X - markSize, Y: base}, {X: tip.X + markSize, Y: base}})
}

func drawCross(c draw.Canvas, centre vg.Point) {
	style := draw.LineStyle{Color: palette[vermillion], Width: 1.8}
	for _, slope := range []vg.Length{1, -1} {
		c.StrokeLine2(style, centre.X-markSize, centre.Y-slope*markSize, centre.X+markSize, centre.Y+slope*markSize)
	}
}
