package decode

/*
#include <stdlib.h>
#include "glue.h"
*/
import "C"

import (
	"errors"
	"runtime/cgo"
	"sync"
	"sync/atomic"
	"unsafe"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/ingest"
	"example.org/mpsd/memregions"
)

// pool is a decoder's reserved buffers. It lasts until the decoder is closed
// and its last picture is released.
type pool struct {
	// glue is in C memory, because FFmpeg keeps a pointer to it.
	glue   *C.glue
	memory *memregions.Regions
	// refs counts the open decoder and its unreleased pictures.
	refs atomic.Int32
	// releaseSlot holds the function that frees a picture in each slot. These are made once, so that a picture
	// allocates nothing.
	releaseSlot [C.MAX_SLOTS]func()

	// mu guards the fields below, and lets only one of FFmpeg's threads grow the pool at a time.
	mu     sync.Mutex
	blocks []*memregions.Block
	// growError is why the pool last failed to grow.
	growError error
}

var errTooManyPictures = errors.New("too many pictures are held at once")

// slotSize bounds the layout that lay_out in glue.c gives a picture.
func slotSize(f ingest.Format) int {
	// These bound what avcodec_align_dimensions2 does to the height for the supported codecs.
	const (
		heightAlign = 32
		extraRows   = 2
	)
	bytesPerSample := (f.Depth + 7) / 8
	stride := roundUp(f.CodedWidth, C.WIDTH_ALIGN) * bytesPerSample
	rows := roundUp(f.CodedHeight, heightAlign) + extraRows
	luma := stride * rows
	chroma := (stride >> f.ChromaShiftX) * (rows >> f.ChromaShiftY)
	return roundUp(luma+2*chroma+C.MAX_PLANES*C.PLANE_PADDING, C.PLANE_ALIGN)
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }

// newPool reserves slots for the given number of pictures. The caller holds the pool's one reference.
func newPool(f ingest.Format, pictures int, memory *memregions.Regions) (*pool, error) {
	p := &pool{
		glue:   (*C.glue)(C.calloc(1, C.sizeof_glue)),
		memory: memory,
	}
	p.glue.slot_size = C.size_t(slotSize(f))
	p.glue.owner = C.uintptr_t(cgo.NewHandle(p))
	p.refs.Store(1)
	if err := p.grow(pictures); err != nil {
		p.release()
		return nil, err
	}
	return p, nil
}

// grow reserves n more slots, as one block.
func (p *pool) grow(n int) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	count := int(p.glue.slot_count)
	if count+n > C.MAX_SLOTS {
		return errTooManyPictures
	}
	size := int(p.glue.slot_size)
	block, err := p.memory.Reserve(int64(n) * int64(size))
	if err != nil {
		return err
	}
	p.blocks = append(p.blocks, block)
	for i := range n {
		slot := &p.glue.slots[count+i]
		slot.data = (*C.uint8_t)(&block.Bytes()[i*size])
		p.releaseSlot[count+i] = func() {
			atomic.AddInt32((*int32)(&slot.refs), -1)
			p.release()
		}
	}
	// FFmpeg's threads read the count without the lock, so it is published only when the slots are ready.
	atomic.StoreInt32((*int32)(&p.glue.slot_count), int32(count+n))
	return nil
}

// growPool reserves one more buffer, for a stream that holds more pictures
// than its headers said or a reader that keeps an old one. It returns 1 if it succeeds, and otherwise 0.
//
//export growPool
func growPool(owner C.uintptr_t) C.int {
	p := cgo.Handle(owner).Value().(*pool)
	err := p.grow(1)
	if err == nil {
		return 1
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.growError = err
	return 0
}

// takeGrowError returns and forgets the reason why the pool could not grow.
func (p *pool) takeGrowError() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	err := p.growError
	p.growError = nil
	return err
}

// bytes returns how much memory the pool has reserved.
func (p *pool) bytes() (n int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, b := range p.blocks {
		n += int64(len(b.Bytes()))
	}
	return n
}

// picture takes over an output's reference to its slot.
func (p *pool) picture(out *C.output) *framebuf.Picture {
	image := framebuf.Image{Depth: int(out.depth), FullRange: out.full_range != 0}
	for i := range image.Planes {
		if out.data[i] == nil {
			break // A grey picture has only its first plane.
		}
		plane := framebuf.Plane{Stride: int(out.stride[i]), Width: int(out.width[i]), Height: int(out.height[i])}
		plane.Data = unsafe.Slice((*byte)(out.data[i]), plane.Stride*plane.Height)
		image.Planes[i] = plane
	}
	p.refs.Add(1)
	return framebuf.New(image, p.releaseSlot[out.slot])
}

// release gives up one reference to the pool, and frees it after the last.
func (p *pool) release() {
	if p.refs.Add(-1) > 0 {
		return
	}
	for _, b := range p.blocks {
		b.Release()
	}
	cgo.Handle(p.glue.owner).Delete()
	C.free(unsafe.Pointer(p.glue))
}
