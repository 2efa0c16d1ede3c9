package mosaic

import (
	"image"
	"testing"
)

func TestTilesFillANearlySquareGridRowByRow(t *testing.T) {
	for _, c := range []struct {
		tiles          int
		bounds, lastAt image.Rectangle
	}{
		{tiles: 1, bounds: image.Rect(0, 0, 640, 360), lastAt: image.Rect(0, 0, 640, 360)},
		{tiles: 2, bounds: image.Rect(0, 0, 1280, 360), lastAt: image.Rect(640, 0, 1280, 360)},
		{tiles: 3, bounds: image.Rect(0, 0, 1280, 720), lastAt: image.Rect(0, 360, 640, 720)},
		{tiles: 5, bounds: image.Rect(0, 0, 1278, 476), lastAt: image.Rect(426, 238, 852, 476)},
		{tiles: 256, bounds: image.Rect(0, 0, 1280, 704), lastAt: image.Rect(1200, 660, 1280, 704)},
	} {
		g := gridFor(c.tiles)
		if got := g.bounds(); got != c.bounds {
			t.Errorf("%d tiles: the mosaic is %v, want %v", c.tiles, got, c.bounds)
		}
		if got := g.cell(c.tiles - 1); got != c.lastAt {
			t.Errorf("%d tiles: the last is at %v, want %v", c.tiles, got, c.lastAt)
		}
	}
}

func TestAPictureKeepsItsProportionsOnEvenCorners(t *testing.T) {
	cell := image.Rect(640, 360, 1280, 720)
	for size, want := range map[image.Point]image.Rectangle{
		image.Pt(1920, 1080): cell,
		image.Pt(32, 24):     image.Rect(720, 360, 1200, 720),
		image.Pt(1080, 1920): image.Rect(858, 360, 1060, 720),
		image.Pt(1280, 100):  image.Rect(640, 514, 1280, 564),
	} {
		if got := letterbox(cell, size.X, size.Y); got != want {
			t.Errorf("a picture of %v is at %v, want %v", size, got, want)
		}
	}
}
