package framebuf_test

import (
	"image/color"
	"testing"

	"example.org/mpsd/framebuf"
)

func TestSampleFollowsTheStreamsMatrix(t *testing.T) {
	// Each row has the limited-range samples of the colour bars' 75% green, which is 0, 191, 0.
	for name, c := range map[string]struct{ matrix, y, cb, cr byte }{
		"BT.601":       {matrix: 6, y: 112, cb: 72, cr: 58},
		"unspecified":  {matrix: 2, y: 112, cb: 72, cr: 58},
		"a zero value": {matrix: 0, y: 112, cb: 72, cr: 58},
		"BT.709":       {matrix: 1, y: 133, cb: 63, cr: 52},
		"BT.2020":      {matrix: 9, y: 127, cb: 67, cr: 51},
	} {
		m := framebuf.Image{
			Depth:  8,
			Color:  framebuf.Color{Matrix: c.matrix},
			Planes: [3]framebuf.Plane{flatPlane(3, 3, c.y), flatPlane(2, 2, c.cb), flatPlane(2, 2, c.cr)},
		}
		out := newOutput(3, 3)
		m.Sample(out, out.Rect, out.Rect)
		last := out.YCbCrAt(2, 2)
		if r, g, b := color.YCbCrToRGB(last.Y, last.Cb, last.Cr); r > 2 || g < 189 || g > 193 || b > 2 {
			t.Errorf("%s: got %d, %d, %d, want 0, 191, 0", name, r, g, b)
		}
	}
}

func TestSampleDrawsAnRGBStreamInColour(t *testing.T) {
	m := framebuf.Image{
		Depth:     8,
		FullRange: true,
		GBR:       true,
		Planes:    [3]framebuf.Plane{flatPlane(4, 4, 120), flatPlane(4, 4, 40), flatPlane(4, 4, 200)},
	}
	out := newOutput(4, 4)
	m.Sample(out, out.Rect, out.Rect)
	want := color.YCbCrModel.Convert(color.RGBA{R: 200, G: 120, B: 40, A: 255})
	for i := range 16 {
		if got := out.YCbCrAt(i%4, i/4); got != want {
			t.Errorf("pixel %d is %v, want %v", i, got, want)
		}
	}
}
