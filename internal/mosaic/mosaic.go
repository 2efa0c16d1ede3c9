// Package mosaic composes the streams' latest pictures into one screen. It
// works only when asked, and within a small share of a CPU.
package mosaic

import (
	"image"
	"image/color"
	"math"
	"sync"
	"time"

	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/av"
)

const (
	maxWidth = 1280

	// A screen is kept for this many times as long as it took to make. So any
	// number of viewers take 4% of an idle CPU, and less of one that decodes.
	restFactor  = 25
	leastRest   = 50 * time.Millisecond
	longestRest = time.Second
)

// Tile is a stream's place on the screen.
type Tile struct {
	Name   string
	Latest *framebuf.Latest
	Period time.Duration
}

// Stale reports whether a picture from the given time is too old to pass for live.
func (t *Tile) Stale(at time.Time) bool { return time.Since(at) > time.Second+3*t.Period }

// Columns returns the width of the grid for n tiles, which fill it row by row.
func Columns(n int) int { return max(int(math.Ceil(math.Sqrt(float64(n)))), 1) }

// Screen is a picture of all tiles.
type Screen struct {
	JPEG []byte
	Made time.Time
}

// Composer is safe for concurrent use. The zero value is ready.
type Composer struct {
	mu         sync.Mutex
	canvas     *image.YCbCr
	drawn      []drawn
	screen     Screen
	validUntil time.Time
}

// drawn is what a tile shows, so that one that has not changed is left alone.
type drawn struct {
	name  string
	at    time.Time
	stale bool
}

// Screen returns the newest screen. All viewers share it, and none queues.
func (c *Composer) Screen(tiles []Tile) (Screen, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	start := time.Now()
	if start.Before(c.validUntil) && len(tiles) == len(c.drawn) || !c.compose(tiles) {
		return c.screen, nil
	}
	jpeg, err := av.EncodeJPEG(c.canvas)
	if err != nil {
		c.canvas = nil
		return Screen{}, err
	}
	c.screen, c.validUntil = Screen{jpeg, start}, start.Add(min(max(restFactor*time.Since(start), leastRest), longestRest))
	return c.screen, nil
}

// compose draws the tiles that have changed, and reports whether any has.
func (c *Composer) compose(tiles []Tile) (changed bool) {
	columns := Columns(len(tiles))
	width := min(maxWidth/columns, 640) &^ 1
	height, rows := width*9/16&^1, max((len(tiles)+columns-1)/columns, 1)
	if c.canvas == nil || len(tiles) != len(c.drawn) {
		c.canvas, c.drawn = image.NewYCbCr(image.Rect(0, 0, columns*width, rows*height), image.YCbCrSubsampleRatio420), make([]drawn, len(tiles))
		c.fill(c.canvas.Rect, black)
		changed = true
	}
	for i, t := range tiles {
		picture, at := t.Latest.Load()
		if now := (drawn{t.Name, at, t.Stale(at)}); now != c.drawn[i] {
			c.drawn[i], changed = now, true
			c.drawTile(image.Rect(0, 0, width, height).Add(image.Pt(i%columns*width, i/columns*height)), picture, now)
		}
		if picture != nil {
			picture.Release()
		}
	}
	return changed
}

var black, red = color.YCbCr{Y: 16, Cb: 128, Cr: 128}, color.YCbCr{Y: 100, Cb: 90, Cr: 220}

func (c *Composer) drawTile(cell image.Rectangle, picture *framebuf.Picture, what drawn) {
	if picture == nil {
		c.fill(cell, black)
	} else {
		w, h := picture.Size()
		scale := min(float64(cell.Dx())/float64(w), float64(cell.Dy())/float64(h))
		size := image.Pt(int(float64(w)*scale+0.5)&^1, int(float64(h)*scale+0.5)&^1)
		if size != cell.Size() {
			c.fill(cell, black)
		}
		corner := cell.Min.Add(cell.Size().Sub(size).Div(4).Mul(2))
		picture.Sample(c.canvas, image.Rectangle{corner, corner.Add(size)}, image.Rect(0, 0, w, h))
	}
	label, ground := what.name, black
	if what.stale {
		label, ground = label+" - STALE", red
		c.dim(cell)
		inner := cell.Inset(4)
		for _, edge := range []image.Rectangle{
			{cell.Min, image.Pt(cell.Max.X, inner.Min.Y)}, {image.Pt(cell.Min.X, inner.Max.Y), cell.Max},
			{cell.Min, image.Pt(inner.Min.X, cell.Max.Y)}, {image.Pt(inner.Max.X, cell.Min.Y), cell.Max},
		} {
			c.fill(edge, red)
		}
	}
	strip := image.Rectangle{cell.Min, cell.Min.Add(image.Pt(font.MeasureString(basicfont.Face7x13, label).Ceil()+8, 16))}.Intersect(cell)
	c.fill(strip, ground)
	luma := &image.Gray{Pix: c.canvas.Y, Stride: c.canvas.YStride, Rect: c.canvas.Rect}
	pen := font.Drawer{Dst: luma.SubImage(strip).(*image.Gray), Src: image.White, Face: basicfont.Face7x13, Dot: fixed.P(cell.Min.X+4, cell.Min.Y+12)}
	pen.DrawString(label)
}

func (c *Composer) fill(r image.Rectangle, ink color.YCbCr) {
	c.eachRow(r, func(y, cb, cr []byte) {
		set(y, ink.Y)
		set(cb, ink.Cb)
		set(cr, ink.Cr)
	})
}

func (c *Composer) dim(r image.Rectangle) {
	c.eachRow(r, func(y, cb, cr []byte) {
		for i := range y {
			y[i] /= 2
		}
		set(cb, black.Cb)
		set(cr, black.Cr)
	})
}

func (c *Composer) eachRow(r image.Rectangle, do func(y, cb, cr []byte)) {
	m := c.canvas
	for y := r.Min.Y; y < r.Max.Y; y++ {
		chroma := m.COffset(r.Min.X, y)
		do(m.Y[m.YOffset(r.Min.X, y):][:r.Dx()], m.Cb[chroma:][:r.Dx()/2], m.Cr[chroma:][:r.Dx()/2])
	}
}

// set fills by doubling, which is much faster than a loop over the bytes.
func set(row []byte, v byte) {
	if len(row) > 0 {
		row[0] = v
	}
	for n := 1; n < len(row); n *= 2 {
		copy(row[n:], row[:n])
	}
}
