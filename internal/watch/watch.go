// Package watch detects change in a region of a stream's pictures.
package watch

import (
	"cmp"
	"image"
	"math"
	"time"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/config"
)

// The region is compared as a grid of cells. Each is the mean of 64 samples,
// which averages a sensor's noise away.
const (
	columns, rows = 16, 12
	cellSide      = 4

	defaultThreshold = 20   // levels of 255
	defaultArea      = 0.01 // of the region
	adaptation       = 0.05 // of the way from the background to each picture
	holdOff          = time.Second
)

// Detector compares each picture with a slowly adapting background.
type Detector struct {
	region          [4]float64
	threshold, area float64

	small      *image.YCbCr
	background [columns * rows]float64
	primed     bool
	quietUntil time.Time
}

// New returns a detector that has seen nothing.
func New(w *config.Watch) *Detector {
	d := &Detector{
		region: [4]float64{0, 0, 1, 1}, threshold: cmp.Or(w.Threshold, defaultThreshold), area: cmp.Or(w.Area, defaultArea),
		small: image.NewYCbCr(image.Rect(0, 0, columns*cellSide, rows*cellSide), image.YCbCrSubsampleRatio420),
	}
	copy(d.region[:], w.Region)
	return d
}

// See takes the next picture, and reports a change with the fraction of the
// region that it covers. That picture becomes the background, so a change that
// lasts is reported once. Another within a second is reported when that is over.
func (d *Detector) See(m *framebuf.Image, at time.Time) (changed float64, detected bool) {
	if at.Before(d.quietUntil) {
		return 0, false
	}
	width, height := m.Size()
	x := func(f float64) int { return min(int(f*float64(width)), width-1) }
	y := func(f float64) int { return min(int(f*float64(height)), height-1) }
	r := d.region
	m.Sample(d.small, d.small.Rect, image.Rect(x(r[0]), y(r[1]), x(r[0]+r[2])+1, y(r[1]+r[3])+1))

	var cells [columns * rows]float64
	for i, level := range d.small.Y {
		row, column := i/d.small.YStride/cellSide, i%d.small.YStride/cellSide
		cells[row*columns+column] += float64(level) / (cellSide * cellSide)
	}
	if !d.primed {
		d.background, d.primed = cells, true
	}
	for i, level := range cells {
		step := level - d.background[i]
		if math.Abs(step) > d.threshold {
			changed += 1.0 / float64(len(cells))
		}
		d.background[i] += adaptation * step
	}
	detected = changed >= d.area-1e-9 && changed > 0
	if detected {
		d.background, d.quietUntil = cells, at.Add(holdOff)
	}
	return changed, detected
}
