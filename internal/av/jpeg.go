package av

import (
	"bytes"
	"fmt"
	"image"

	"github.com/asticode/go-astiav"

	"example.org/mpsd/framebuf"
)

// Shrink returns a copy of a picture with the given width, in its own
// proportions.
func Shrink(m *framebuf.Image, width int) *image.YCbCr {
	w, h := m.Size()
	return Resize(m, width, width*h/w)
}

// Resize returns a copy of a picture at the given size, but of at least 2 by 2 pixels.
func Resize(m *framebuf.Image, width, height int) *image.YCbCr {
	w, h := m.Size()
	out := image.NewYCbCr(image.Rect(0, 0, max(width, 2), max(height, 2)), image.YCbCrSubsampleRatio420)
	m.Sample(out, out.Rect, image.Rect(0, 0, w, h))
	return out
}

// EncodeJPEG encodes a full-range 4:2:0 picture, several times faster than
// image/jpeg.
func EncodeJPEG(m *image.YCbCr) ([]byte, error) {
	packet := astiav.AllocPacket()
	defer packet.Free()
	if _, err := withLog(func() error { return encodeJPEG(packet, m) }); err != nil {
		return nil, fmt.Errorf("encode a JPEG: %w", err)
	}
	return bytes.Clone(payload(packet)), nil
}

func encodeJPEG(out *astiav.Packet, m *image.YCbCr) error {
	codec := astiav.FindEncoder(astiav.CodecIDMjpeg)
	encoder := astiav.AllocCodecContext(codec)
	defer encoder.Free()
	encoder.SetWidth(m.Rect.Dx())
	encoder.SetHeight(m.Rect.Dy())
	encoder.SetPixelFormat(astiav.PixelFormatYuvj420P)
	encoder.SetTimeBase(astiav.NewRational(1, 25)) // The encoder needs a time base, even for one picture.
	options := dictionary(map[string]string{
		"qmin":    "5", // Equal limits fix the quality, on a scale from 1, the best, to 31.
		"qmax":    "5",
		"huffman": "default", // The standard tables save the pass that would work out optimal ones.
		"threads": "1",
	})
	defer options.Free()
	if err := encoder.Open(codec, options); err != nil {
		return err
	}

	frame := astiav.AllocFrame()
	defer frame.Free()
	if err := copyToFrame(frame, m); err != nil {
		return err
	}
	if err := encoder.SendFrame(frame); err != nil {
		return err
	}
	return encoder.ReceivePacket(out)
}

// copyToFrame gives an empty frame a copy of a full-range 4:2:0 picture.
func copyToFrame(frame *astiav.Frame, m *image.YCbCr) error {
	luma := m.Rect.Size()
	chroma := image.Pt((luma.X+1)/2, (luma.Y+1)/2)
	frame.SetWidth(luma.X)
	frame.SetHeight(luma.Y)
	frame.SetPixelFormat(astiav.PixelFormatYuvj420P)
	if err := frame.AllocBuffer(0); err != nil {
		return err
	}
	copyPlane(frame, 0, m.Y, m.YStride, luma)
	copyPlane(frame, 1, m.Cb, m.CStride, chroma)
	copyPlane(frame, 2, m.Cr, m.CStride, chroma)
	return nil
}

func copyPlane(frame *astiav.Frame, i int, from []byte, fromStride int, size image.Point) {
	to, toStride := plane(frame, i, size.Y)
	for y := range size.Y {
		copy(to[y*toStride:], from[y*fromStride:][:size.X])
	}
}
