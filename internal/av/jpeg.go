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

// Resize returns a copy of a picture at the given size.
func Resize(m *framebuf.Image, width, height int) *image.YCbCr {
	w, h := m.Size()
	out := image.NewYCbCr(image.Rect(0, 0, max(width, 2), max(height, 2)), image.YCbCrSubsampleRatio420)
	m.Sample(out, out.Rect, image.Rect(0, 0, w, h))
	return out
}

// EncodeJPEG encodes a full-range 4:2:0 picture, several times faster than
// image/jpeg.
func EncodeJPEG(m *image.YCbCr) ([]byte, error) {
	codec := astiav.FindEncoder(astiav.CodecIDMjpeg)
	encoder, frame, packet := astiav.AllocCodecContext(codec), astiav.AllocFrame(), astiav.AllocPacket()
	defer encoder.Free()
	defer frame.Free()
	defer packet.Free()
	width, height := m.Rect.Dx(), m.Rect.Dy()
	encoder.SetWidth(width)
	encoder.SetHeight(height)
	encoder.SetPixelFormat(astiav.PixelFormatYuvj420P)
	encoder.SetTimeBase(astiav.NewRational(1, 25))
	frame.SetWidth(width)
	frame.SetHeight(height)
	frame.SetPixelFormat(astiav.PixelFormatYuvj420P)
	options := dictionary("qmin", "5", "qmax", "5", "huffman", "default", "threads", "1")
	defer options.Free()

	_, err := explain(func() error {
		if err := encoder.Open(codec, options); err != nil {
			return err
		}
		if err := frame.AllocBuffer(0); err != nil {
			return err
		}
		fill(frame, 0, m.Y, m.YStride, width, height)
		fill(frame, 1, m.Cb, m.CStride, (width+1)/2, (height+1)/2)
		fill(frame, 2, m.Cr, m.CStride, (width+1)/2, (height+1)/2)
		if err := encoder.SendFrame(frame); err != nil {
			return err
		}
		return encoder.ReceivePacket(packet)
	})
	if err != nil {
		return nil, fmt.Errorf("encode a JPEG: %w", err)
	}
	return bytes.Clone(payload(packet)), nil
}

func fill(frame *astiav.Frame, i int, from []byte, fromStride, width, height int) {
	to, stride := plane(frame, i, height)
	for y := range height {
		copy(to[y*stride:], from[y*fromStride:][:width])
	}
}
