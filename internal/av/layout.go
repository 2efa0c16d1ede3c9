package av

import (
	"fmt"

	"example.org/mpsd/framebuf"
)

// Layout is the shape of a picture in memory, without its pixels.
type Layout struct {
	// Format is FFmpeg's name for the pixel format.
	Format string
	// Channels is how many samples a pixel has in one plane: 3 for packed colour, and otherwise 1.
	Channels int
	Planes   []PlaneLayout
	// Bytes is the size of a buffer that holds all the planes.
	Bytes int
}

// PlaneLayout says where a plane is in its buffer. Width and Height count pixels, and the others bytes.
type PlaneLayout struct{ Offset, Stride, Width, Height int }

const (
	// pixelsAtOnce is how many pixels libswscale's vector code writes in one step. With a row that has no room for a
	// whole number of steps, it either overruns or leaves the last pixels out.
	pixelsAtOnce = 16
	// planeAlign suits the widest vector instructions. As many bytes follow each plane, for code that overruns it.
	planeAlign = 64
)

// NewLayout lays out a picture of 8-bit samples in one of the formats bgr24, rgb24, gray and yuv420p.
func NewLayout(format string, width, height int) (Layout, error) {
	l := Layout{Format: format, Channels: 1}
	switch format {
	case "bgr24", "rgb24":
		l.Channels = 3
		l.addPlane(width, height)
	case "gray":
		l.addPlane(width, height)
	case "yuv420p":
		l.addPlane(width, height)
		l.addPlane((width+1)/2, (height+1)/2)
		l.addPlane((width+1)/2, (height+1)/2)
	default:
		return Layout{}, fmt.Errorf("cannot convert to %q", format)
	}
	return l, nil
}

func (l *Layout) addPlane(width, height int) {
	stride := roundUp(width, pixelsAtOnce) * l.Channels
	l.Planes = append(l.Planes, PlaneLayout{Offset: l.Bytes, Stride: stride, Width: width, Height: height})
	l.Bytes += roundUp(stride*height, planeAlign) + planeAlign
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }

// PixelFormat returns FFmpeg's name for the format of a decoded picture, such as yuv420p or yuv422p10le.
func PixelFormat(m *framebuf.Image) string {
	name := planarFormat(m)
	if m.Depth > 8 {
		return fmt.Sprintf("%s%dle", name, m.Depth)
	}
	return name
}

func planarFormat(m *framebuf.Image) string {
	luma := &m.Planes[0]
	chroma := &m.Planes[1]
	fullHeight := chroma.Height == luma.Height
	switch {
	case chroma.Width == 0:
		return "gray"
	case m.GBR:
		return "gbrp"
	case chroma.Width == luma.Width && fullHeight:
		return "yuv444p"
	case chroma.Width == luma.Width:
		return "yuv440p"
	case chroma.Width < (luma.Width+1)/2:
		return "yuv411p"
	case fullHeight:
		return "yuv422p"
	}
	return "yuv420p"
}
