package av

import (
	"bytes"
	"image"
	"image/jpeg"
	"testing"

	"example.org/mpsd/internal/testkit"
)

// oddPicture returns a picture of one colour, whose odd size makes its planes of colour round up.
func oddPicture() *image.YCbCr {
	m := image.NewYCbCr(image.Rect(0, 0, 33, 17), image.YCbCrSubsampleRatio420)
	m.Y = bytes.Repeat([]byte{200}, len(m.Y))
	m.Cb = bytes.Repeat([]byte{60}, len(m.Cb))
	m.Cr = bytes.Repeat([]byte{180}, len(m.Cr))
	return m
}

func TestAJPEGKeepsItsSizeAndItsColourToTheLastPixel(t *testing.T) {
	original := oddPicture()
	encoded, err := EncodeJPEG(original)
	testkit.Must(t, err)
	decoded, err := jpeg.Decode(bytes.NewReader(encoded))
	testkit.Must(t, err)
	if decoded.Bounds() != original.Rect {
		t.Fatalf("the bounds are %v, want %v", decoded.Bounds(), original.Rect)
	}
	want := original.At(32, 16)
	if got := decoded.At(32, 16); got != want {
		t.Errorf("the last pixel is %v, want %v", got, want)
	}
}
