package store

import (
	"image"
	"testing"
)

func TestASideThatIsLeftOutFollowsTheProportions(t *testing.T) {
	picture := image.NewYCbCr(image.Rect(0, 0, 32, 8), image.YCbCrSubsampleRatio420)
	for text, want := range map[string]image.Point{
		"":      image.Pt(32, 8),
		"10X20": image.Pt(10, 20),
		"16":    image.Pt(16, 4),
		"16x":   image.Pt(16, 4),
		"x2":    image.Pt(8, 2),
		"1":     image.Pt(1, 1),
	} {
		size, err := ParseSize(text)
		if got := scale(picture, size).Bounds().Size(); err != nil || got != want {
			t.Errorf("%q gives %v and the error %v, want %v", text, got, err, want)
		}
	}
}

func TestAMalformedOrHugeSizeIsRefused(t *testing.T) {
	for _, text := range []string{"large", "-1", "1x2x3", "100000", "x99999999999999999999"} {
		if size, err := ParseSize(text); err == nil {
			t.Errorf("%q gives %v, want an error", text, size)
		}
	}
}
