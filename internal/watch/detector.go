package watch

import (
	"cmp"
	"image"
	"math"
	"time"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/config"
)

// The region is compared as a grid of cells. A cell is 4 by 4 pixels of a small copy, and so the mean of 64 samples of
// the picture, which averages a sensor's noise away.
const (
	columns  = 16
	rows     = 12
	cellSide = 4
)

const (
	// defaultThreshold is how many of the 255 levels of brightness a cell must change by.
	defaultThreshold = 20
	// defaultArea is the fraction of the cells that must change.
	defaultArea = 0.01
	// adaptation is how far the background moves towards each picture, so that daylight raises no alarm.
	adaptation = 0.05
	// holdOff is the least time between two changes.
	holdOff = time.Second
)

// grid holds the brightness of each cell, row by row.
type grid [columns * rows]float64

// region is a part of the picture, in fractions of its width and height.
type region struct{ left, top, width, height float64 }

// detector compares each picture with a slowly adapting background.
type detector struct {
	region    region
	threshold float64
	area      float64

	small *image.YCbCr
	// background is nil until the first picture.
	background *grid
	quietUntil time.Time
}

func newDetector(settings *config.Watch) *detector {
	d := &detector{
		region:    region{width: 1, height: 1},
		threshold: cmp.Or(settings.Threshold, defaultThreshold),
		area:      cmp.Or(settings.Area, defaultArea),
		small:     image.NewYCbCr(image.Rect(0, 0, columns*cellSide, rows*cellSide), image.YCbCrSubsampleRatio420),
	}
	if r := settings.Region; r != nil {
		d.region = region{left: r[0], top: r[1], width: r[2], height: r[3]}
	}
	return d
}

// see takes the next picture, and reports a change with the fraction of the region that it covers. That picture becomes
// the background, so a change that lasts is reported once. Another within holdOff is reported when that is over.
func (d *detector) see(picture *framebuf.Image, at time.Time) (fraction float64, detected bool) {
	if at.Before(d.quietUntil) {
		return 0, false
	}
	cells := d.sample(picture)
	if d.background == nil {
		d.background = new(cells)
	}
	changed := 0
	for i, level := range cells {
		difference := level - d.background[i]
		if math.Abs(difference) > d.threshold {
			changed++
		}
		d.background[i] += adaptation * difference
	}

	const rounding = 1e-9
	fraction = float64(changed) / float64(len(cells))
	if changed == 0 || fraction < d.area-rounding {
		return fraction, false
	}
	*d.background = cells
	d.quietUntil = at.Add(holdOff)
	return fraction, true
}

func (d *detector) sample(picture *framebuf.Image) (cells grid) {
	picture.Sample(d.small, d.small.Rect, d.region.within(picture.Size()))
	for i, level := range d.small.Y {
		row := i / d.small.YStride / cellSide
		column := i % d.small.YStride / cellSide
		cells[row*columns+column] += float64(level) / (cellSide * cellSide)
	}
	return cells
}

// within returns the region's pixels in a picture of the given size. There is always at least one.
func (r region) within(width, height int) image.Rectangle {
	x := func(fraction float64) int { return min(int(fraction*float64(width)), width-1) }
	y := func(fraction float64) int { return min(int(fraction*float64(height)), height-1) }
	return image.Rect(x(r.left), y(r.top), x(r.left+r.width)+1, y(r.top+r.height)+1)
}
