// Package framebuf shares decoded pictures without copying them: a [Picture]
// counts its references, and a [Latest] holds the newest one of a stream.
package framebuf

import (
	"crypto/md5"
	"sync"
	"sync/atomic"
)

// Plane is one component of an image. Row y starts at Data[y*Stride].
type Plane struct {
	Data []byte
	// Stride is the distance between rows, in bytes.
	Stride int
	// Width and Height count samples.
	Width, Height int
}

// Image is planar video: Y, Cb and Cr, or Y alone. Samples deeper than 8 bits
// take two bytes, least significant first.
type Image struct {
	Planes [3]Plane
	// Depth is the number of bits in a sample.
	Depth int
	// FullRange means that black is 0, as in JPEG, rather than 16.
	FullRange bool
	Color     Color
	// GBR means that the three planes are green, blue and red, as in some recordings of screens.
	GBR bool
}

// Size returns the width and height in pixels.
func (m *Image) Size() (width, height int) { return m.Planes[0].Width, m.Planes[0].Height }

// MD5 returns the checksum that "ffmpeg -f framemd5" gives the image.
func (m *Image) MD5() (sum [md5.Size]byte) {
	h := md5.New()
	bytesPerSample := (m.Depth + 7) / 8
	for _, p := range m.Planes {
		for y := range p.Height {
			h.Write(p.Data[y*p.Stride:][:p.Width*bytesPerSample])
		}
	}
	h.Sum(sum[:0])
	return sum
}

// Picture is a read-only Image whose memory goes back to its owner when the
// last reference is released. It is safe for concurrent use.
type Picture struct {
	Image
	refs atomic.Int32
	free func()
}

// pictures recycles released Pictures, so that decoding a frame allocates nothing.
var pictures = sync.Pool{New: func() any { return new(Picture) }}

// New returns a picture with one reference. If free is not nil, it is called when the last is released.
func New(image Image, free func()) *Picture {
	p := pictures.Get().(*Picture)
	p.Image = image
	p.free = free
	p.refs.Store(1)
	return p
}

// Retain adds a reference. The caller must hold one already.
func (p *Picture) Retain() *Picture {
	if p.refs.Add(1) < 2 {
		panic("framebuf: Retain of a released picture")
	}
	return p
}

// Release gives up a reference. The caller must not use it again: the
// Picture is reused, so a second Release may free another.
func (p *Picture) Release() {
	switch refs := p.refs.Add(-1); {
	case refs < 0:
		panic("framebuf: Release of a released picture")
	case refs == 0:
		if p.free != nil {
			p.free()
		}
		p.Image = Image{}
		p.free = nil
		pictures.Put(p)
	}
}
