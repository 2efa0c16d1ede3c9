package chart

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// saveWithLegendAside keeps the legend from covering any data.
func saveWithLegendAside(p *plot.Plot, path string) error {
	const width, height, gap = 9.5 * vg.Inch, 4.5 * vg.Inch, vg.Inch / 8
	canvas, err := draw.NewFormattedCanvas(width, height, strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")))
	if err != nil {
		return err
	}
	legend := p.Legend
	legend.Top, legend.Left, legend.Padding, p.Legend = true, true, 3, plot.NewLegend()
	area := draw.Crop(draw.New(canvas), gap, -gap, gap, -gap)
	room := legend.Rectangle(area).Size().X + gap
	p.Draw(draw.Crop(area, 0, -room-gap, 0, 0))
	legend.Draw(draw.Crop(area, area.Size().X-room, 0, 0, -3*gap))
	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}
