package framebuf_test

import (
	"crypto/md5"
	"fmt"
	"image"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.org/mpsd/framebuf"
)

// A picture that a reader holds outlives its place as the latest.
func Example() {
	var latest framebuf.Latest
	latest.Store(framebuf.New(framebuf.Image{}, func() { fmt.Println("freed") }), time.Now())

	shown, _ := latest.Load()
	latest.Store(nil, time.Time{})
	fmt.Println("replaced")
	shown.Release()
	// Output:
	// replaced
	// freed
}

func TestEveryPictureIsFreedOnce(t *testing.T) {
	var (
		latest framebuf.Latest
		freed  atomic.Int64
		wg     sync.WaitGroup
	)
	for range 3 {
		wg.Go(func() {
			for range 1000 {
				latest.Store(framebuf.New(framebuf.Image{}, func() { freed.Add(1) }), time.Now())
				if p, _ := latest.Load(); p != nil {
					p.Release()
				}
			}
		})
	}
	wg.Wait()
	latest.Store(nil, time.Time{})
	if freed.Load() != 3000 {
		t.Errorf("%d pictures were freed, want 3000", freed.Load())
	}
}

func TestMD5LeavesOutPadding(t *testing.T) {
	m := greyImage(8, framebuf.Plane{Data: []byte("ab..cd"), Stride: 4, Width: 2, Height: 2})
	want := md5.Sum([]byte("abcd"))
	if got := m.MD5(); got != want {
		t.Errorf("got the checksum %x, want %x", got, want)
	}
}

func greyImage(depth int, luma framebuf.Plane) framebuf.Image {
	return framebuf.Image{Depth: depth, Planes: [3]framebuf.Plane{luma}}
}

func flatPlane(width, height int, value byte) framebuf.Plane {
	data := slices.Repeat([]byte{value}, width*height)
	return framebuf.Plane{Data: data, Stride: width, Width: width, Height: height}
}

func newOutput(width, height int) *image.YCbCr {
	return image.NewYCbCr(image.Rect(0, 0, width, height), image.YCbCrSubsampleRatio420)
}

func TestSampleStretchesTenBitGrey(t *testing.T) {
	black := []byte{64, 0}
	white := []byte{940 & 255, 940 >> 8}
	row := slices.Concat(black, black, white, white)
	m := greyImage(10, framebuf.Plane{Data: slices.Repeat(row, 4), Stride: 8, Width: 4, Height: 4})
	out := newOutput(2, 2)
	m.Sample(out, out.Rect, image.Rect(0, 0, 4, 4))
	if want := []byte{0, 255, 0, 255}; !slices.Equal(out.Y, want) || out.Cb[0] != 128 {
		t.Errorf("got Y %v and Cb %v, want %v and [128]", out.Y, out.Cb, want)
	}
}

func TestSampleAveragesThePartAskedForIntoItsPlace(t *testing.T) {
	luma := []byte{
		9, 9, 9, 9, 10, 20, 0, 0,
		9, 9, 9, 9, 30, 40, 0, 2,
		9, 9, 9, 9, 50, 50, 255, 255,
		9, 9, 9, 9, 50, 51, 255, 255,
	}
	m := framebuf.Image{
		Depth:     8,
		FullRange: true,
		Planes: [3]framebuf.Plane{
			{Data: luma, Stride: 8, Width: 8, Height: 4},
			flatPlane(4, 2, 70),
			flatPlane(4, 2, 90),
		},
	}
	out := newOutput(4, 2)
	m.Sample(out, image.Rect(2, 0, 4, 2), image.Rect(4, 0, 8, 4))

	// A mean of 0.5 rounds up, and one of 50.25 rounds down.
	if want := []byte{0, 0, 25, 1, 0, 0, 50, 255}; !slices.Equal(out.Y, want) {
		t.Errorf("got Y %v, want %v", out.Y, want)
	}
	if !slices.Equal(out.Cb, []byte{0, 70}) || !slices.Equal(out.Cr, []byte{0, 90}) {
		t.Errorf("got Cb %v and Cr %v, want [0 70] and [0 90]", out.Cb, out.Cr)
	}
}

// BenchmarkSample draws 1080p into a tile of a mosaic of 25.
func BenchmarkSample(b *testing.B) {
	m := framebuf.Image{
		Depth:  8,
		Planes: [3]framebuf.Plane{flatPlane(1920, 1080, 99), flatPlane(960, 540, 99), flatPlane(960, 540, 99)},
	}
	out := newOutput(256, 144)
	for b.Loop() {
		m.Sample(out, out.Rect, image.Rect(0, 0, 1920, 1080))
	}
}
