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
	c      *C.glue
	memory *memregions.Regions
	users  atomic.Int32
	free   [C.MAX_SLOTS]func() // made once, so that a picture allocates nothing

	mu     sync.Mutex
	blocks []*memregions.Block
	short  error // why the pool last failed to grow
}

var errTooManyPictures = errors.New("too many pictures are held at once")

// slotSize bounds the layout that get_buffer in glue.c gives a picture.
func slotSize(f ingest.Format) int {
	align := func(n, unit int) int { return (n + unit - 1) / unit * unit }
	stride, rows := align(f.CodedWidth, 128)*((f.Depth+7)/8), align(f.CodedHeight, 32)+2
	return align(stride*rows+2*(stride>>f.ChromaShiftX)*(rows>>f.ChromaShiftY)+3*128, 64)
}

func newPool(f ingest.Format, pictures int, memory *memregions.Regions) (*pool, error) {
	p := &pool{c: (*C.glue)(C.calloc(1, C.sizeof_glue)), memory: memory}
	p.c.slot_size, p.c.owner = C.size_t(slotSize(f)), C.uintptr_t(cgo.NewHandle(p))
	p.users.Store(1)
	if err := p.grow(pictures); err != nil {
		p.leave()
		return nil, err
	}
	return p, nil
}

func (p *pool) grow(n int) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	count, size := int(p.c.slot_count), int(p.c.slot_size)
	if count+n > C.MAX_SLOTS {
		return errTooManyPictures
	}
	block, err := p.memory.Reserve(int64(n) * int64(size))
	if err != nil {
		return err
	}
	p.blocks = append(p.blocks, block)
	for i := range n {
		slot := &p.c.slots[count+i]
		slot.data = (*C.uint8_t)(&block.Bytes()[i*size])
		p.free[count+i] = func() {
			atomic.AddInt32((*int32)(&slot.refs), -1)
			p.leave()
		}
	}
	atomic.StoreInt32((*int32)(&p.c.slot_count), int32(count+n))
	return nil
}

// growPool reserves one more buffer, for a stream that holds more pictures
// than its headers said or a reader that keeps an old one.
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
	p.short = err
	return 0
}

// takeShort returns and forgets the reason why the pool could not grow.
func (p *pool) takeShort() (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	err, p.short = p.short, nil
	return err
}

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
			break
		}
		plane := framebuf.Plane{Stride: int(out.stride[i]), Width: int(out.width[i]), Height: int(out.height[i])}
		plane.Data = unsafe.Slice((*byte)(out.data[i]), plane.Stride*plane.Height)
		image.Planes[i] = plane
	}
	p.users.Add(1)
	return framebuf.New(image, p.free[out.slot])
}

func (p *pool) leave() {
	if p.users.Add(-1) > 0 {
		return
	}
	for _, b := range p.blocks {
		b.Release()
	}
	cgo.Handle(p.c.owner).Delete()
	C.free(unsafe.Pointer(p.c))
}
