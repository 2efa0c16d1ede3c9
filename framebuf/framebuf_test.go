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
		t.Errorf("%d of 3000 freed", freed.Load())
	}
}

func TestMD5LeavesOutPadding(t *testing.T) {
	m := framebuf.Image{Depth: 8, Planes: [3]framebuf.Plane{{Data: []byte("ab..cd"), Stride: 4, Width: 2, Height: 2}}}
	if m.MD5() != md5.Sum([]byte("abcd")) {
		t.Error("wrong checksum")
	}
}

func TestSampleStretchesTenBitGrey(t *testing.T) {
	black, white := []byte{64, 0}, []byte{940 & 255, 940 >> 8}
	row := slices.Concat(black, black, white, white)
	m := framebuf.Image{Depth: 10, Planes: [3]framebuf.Plane{{Data: slices.Repeat(row, 4), Stride: 8, Width: 4, Height: 4}}}
	out := image.NewYCbCr(image.Rect(0, 0, 2, 2), image.YCbCrSubsampleRatio420)
	m.Sample(out, out.Rect, image.Rect(0, 0, 4, 4))
	if !slices.Equal(out.Y, []byte{0, 255, 0, 255}) || out.Cb[0] != 128 {
		t.Errorf("got %v %v", out.Y, out.Cb)
	}
}

// BenchmarkSample draws 1080p into a tile of a screen of 25.
func BenchmarkSample(b *testing.B) {
	plane := func(w, h int) framebuf.Plane {
		return framebuf.Plane{Data: slices.Repeat([]byte{99}, w*h), Stride: w, Width: w, Height: h}
	}
	m := framebuf.Image{Depth: 8, Planes: [3]framebuf.Plane{plane(1920, 1080), plane(960, 540), plane(960, 540)}}
	out := image.NewYCbCr(image.Rect(0, 0, 256, 144), image.YCbCrSubsampleRatio420)
	for b.Loop() {
		m.Sample(out, out.Rect, image.Rect(0, 0, 1920, 1080))
	}
}
