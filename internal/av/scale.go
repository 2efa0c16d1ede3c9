package av

/*
#cgo pkg-config: libswscale libavutil
#include <stdlib.h>
#include <libavutil/opt.h>
#include <libavutil/pixdesc.h>
#include "scale.h"
*/
import "C"

import (
	"fmt"
	"image"
	"math"
	"unsafe"

	"example.org/mpsd/framebuf"
)

// Scaler scales pictures of one shape, and converts them by their own colour description, on the caller's thread. It is
// not safe for concurrent use.
type Scaler struct {
	context *C.struct_SwsContext
	from    shape
	to      Layout

	// These are fields so that passing them to C allocates nothing.
	fromStrides, toStrides [4]C.int
}

// NewScaler returns a scaler for pictures like the given one. Colour and grey come out in full range. yuv420p keeps
// the range and the matrix that it had.
func NewScaler(like *framebuf.Image, to Layout) (*Scaler, error) {
	s := &Scaler{context: C.sws_alloc_context(), from: shapeOf(like), to: to}
	for i, plane := range to.Planes {
		s.toStrides[i] = C.int(plane.Stride)
	}
	width, height := like.Size()
	fromRange := cBool(like.FullRange)
	toRange := cBool(like.FullRange || to.Format != "yuv420p")
	for name, value := range map[string]C.int{
		"srcw":       C.int(width),
		"srch":       C.int(height),
		"src_format": formatCode(PixelFormat(like)),
		"src_range":  fromRange,
		"dstw":       C.int(to.Planes[0].Width),
		"dsth":       C.int(to.Planes[0].Height),
		"dst_format": formatCode(to.Format),
		"dst_range":  toRange,
		"sws_flags":  C.SWS_BILINEAR,
	} {
		s.setOption(name, value)
	}
	if C.sws_init_context(s.context, nil, nil) < 0 {
		s.Close()
		return nil, fmt.Errorf("cannot convert %dx%d %s to %dx%d %s",
			width, height, PixelFormat(like), to.Planes[0].Width, to.Planes[0].Height, to.Format)
	}

	// With one matrix on both sides, libswscale changes no colours on the way to yuv420p. It reports that as an error.
	const (
		brightness = 0
		contrast   = fixedOne
		saturation = fixedOne
	)
	matrix := coefficients(like.Color)
	C.sws_setColorspaceDetails(s.context, &matrix[0], fromRange, &matrix[0], toRange, brightness, contrast, saturation)
	return s, nil
}

// fixedOne is 1 in libswscale's fixed point.
const fixedOne = 1 << 16

// coefficients returns a matrix as sws_getCoefficients would: for chroma in limited range, and in its order.
func coefficients(color framebuf.Color) [4]C.int {
	fixed := func(factor float64) C.int { return C.int(math.Round(factor * fixedOne * 255 / 224)) }
	crToRed, cbToGreen, crToGreen, cbToBlue := color.ToRGB()
	return [4]C.int{fixed(crToRed), fixed(cbToBlue), fixed(cbToGreen), fixed(crToGreen)}
}

func (s *Scaler) setOption(name string, value C.int) {
	cName := C.CString(name)
	defer C.free(unsafe.Pointer(cName))
	C.av_opt_set_int(unsafe.Pointer(s.context), cName, C.int64_t(value), 0) // sws_init_context finds a bad value.
}

func formatCode(name string) C.int {
	cName := C.CString(name)
	defer C.free(unsafe.Pointer(cName))
	return C.int(C.av_get_pix_fmt(cName))
}

func cBool(b bool) C.int {
	if b {
		return 1
	}
	return 0
}

// shape is all that a conversion depends on.
type shape struct {
	sizes          [3]image.Point
	depth          int
	color          framebuf.Color
	fullRange, gbr bool
}

func shapeOf(m *framebuf.Image) shape {
	s := shape{depth: m.Depth, color: m.Color, fullRange: m.FullRange, gbr: m.GBR}
	for i, plane := range m.Planes {
		s.sizes[i] = image.Pt(plane.Width, plane.Height)
	}
	return s
}

// Accepts reports whether a picture has the size, the format and the colours that the scaler was made for.
func (s *Scaler) Accepts(m *framebuf.Image) bool { return shapeOf(m) == s.from }

// Scale draws a picture that the scaler accepts into a buffer of at least the layout's size.
func (s *Scaler) Scale(buffer []byte, m *framebuf.Image) error {
	if len(buffer) < s.to.Bytes || !s.Accepts(m) {
		return fmt.Errorf("the picture or the buffer does not suit this conversion to %s", s.to.Format)
	}
	var from, to [3]*C.uint8_t
	for i, plane := range m.Planes {
		from[i] = (*C.uint8_t)(unsafe.SliceData(plane.Data))
		s.fromStrides[i] = C.int(plane.Stride)
	}
	for i, plane := range s.to.Planes {
		to[i] = (*C.uint8_t)(&buffer[plane.Offset])
	}
	rows := C.mpsd_scale(s.context, C.int(m.Planes[0].Height),
		from[0], from[1], from[2], &s.fromStrides[0], to[0], to[1], to[2], &s.toStrides[0])
	if rows <= 0 {
		return fmt.Errorf("libswscale failed to convert to %s", s.to.Format)
	}
	return nil
}

// Close frees the scaler.
func (s *Scaler) Close() {
	C.sws_freeContext(s.context)
	s.context = nil
}
