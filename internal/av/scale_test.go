package av_test

import (
	"bytes"
	"fmt"
	"image"
	"testing"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/testkit"
)

// flatImage returns a picture with one value in each plane, and with padded rows as a decoder leaves them.
func flatImage(size, chromaSize image.Point, depth int, values ...int) *framebuf.Image {
	m := &framebuf.Image{Depth: depth}
	for i, value := range values {
		sample := []byte{byte(value), byte(value >> 8)}[:(depth+7)/8]
		stride := (size.X + 64) &^ 31
		m.Planes[i] = framebuf.Plane{
			Data:   bytes.Repeat(sample, stride*(size.Y+1)),
			Stride: stride * len(sample),
			Width:  size.X,
			Height: size.Y,
		}
		size = chromaSize
	}
	return m
}

func TestEveryPixelIsConvertedByTheStreamsOwnColours(t *testing.T) {
	size := image.Pt(102, 50)
	half := image.Pt(51, 25)
	described := func(m *framebuf.Image, matrix uint8, fullRange bool) *framebuf.Image {
		m.Color.Matrix = matrix
		m.FullRange = fullRange
		return m
	}
	gbr := described(flatImage(size, size, 8, 120, 40, 200), 0, true)
	gbr.GBR = true
	// Each picture is of the colour 200, 120, 40.
	for name, m := range map[string]*framebuf.Image{
		"BT.601":             described(flatImage(size, half, 8, 132, 81, 169), 6, false),
		"unspecified":        described(flatImage(size, half, 8, 132, 81, 169), 2, false),
		"BT.709":             described(flatImage(size, half, 8, 129, 85, 166), 1, false),
		"JPEG":               described(flatImage(size, image.Pt(51, 50), 8, 135, 74, 174), 5, true),
		"BT.709, full range": described(flatImage(size, half, 8, 131, 79, 172), 1, true),
		"BT.2020, 10 bits":   described(flatImage(size, half, 10, 532, 332, 663), 9, false),
		"GBR":                gbr,
	} {
		for format, want := range map[string][]byte{"rgb24": {200, 120, 40}, "bgr24": {40, 120, 200}} {
			for _, to := range []image.Point{size, {X: 33, Y: 17}, {X: 300, Y: 300}, {X: 1, Y: 1}} {
				t.Run(fmt.Sprint(name, " to ", format, to), func(t *testing.T) { expectFlat(t, m, format, to, want) })
			}
		}
	}
}

func TestGreyIsInFullRangeAndYUVKeepsItsOwn(t *testing.T) {
	size := image.Pt(64, 48)
	white := flatImage(size, size.Div(2), 8, 235, 128, 128)
	for _, to := range []image.Point{size, {X: 21, Y: 11}} {
		expectFlat(t, white, "gray", to, []byte{255})
		expectFlat(t, white, "yuv420p", to, []byte{235})
	}
}

// expectFlat checks that every pixel of the first plane is within rounding of the wanted one.
func expectFlat(t *testing.T, m *framebuf.Image, format string, size image.Point, want []byte) {
	t.Helper()
	layout, err := av.NewLayout(format, size.X, size.Y)
	testkit.Must(t, err)
	scaler, err := av.NewScaler(m, layout)
	testkit.Must(t, err)
	defer scaler.Close()
	const guard = 256
	buffer := make([]byte, layout.Bytes+guard)
	testkit.Must(t, scaler.Scale(buffer, m))
	if !bytes.Equal(buffer[layout.Bytes:], make([]byte, guard)) {
		t.Error("the conversion wrote past its buffer")
	}
	for y := range size.Y {
		for i, got := range buffer[y*layout.Planes[0].Stride:][:size.X*layout.Channels] {
			if off := int(got) - int(want[i%len(want)]); off < -4 || off > 4 {
				t.Fatalf("%s: byte %d of row %d is %d, want the pixel %v", format, i, y, got, want)
			}
		}
	}
}

func TestPixelFormatsHaveFFmpegsNames(t *testing.T) {
	size := image.Pt(15, 9)
	for want, m := range map[string]*framebuf.Image{
		"gray":        flatImage(size, size, 8, 0),
		"gray12le":    flatImage(size, size, 12, 0),
		"yuv420p":     flatImage(size, image.Pt(8, 5), 8, 0, 0, 0),
		"yuv422p10le": flatImage(size, image.Pt(8, 9), 10, 0, 0, 0),
		"yuv411p":     flatImage(size, image.Pt(4, 9), 8, 0, 0, 0),
		"yuv440p":     flatImage(size, image.Pt(15, 5), 8, 0, 0, 0),
		"yuv444p":     flatImage(size, size, 8, 0, 0, 0),
	} {
		if got := av.PixelFormat(m); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
