package memregions

import "fmt"

// Block is a reservation in A, B or both.
type Block struct {
	regions  *Regions
	data     []byte
	inA, inB int64
}

// Reserve returns resident memory for pictures: from A while it has room, then
// from B, then by moving the border with C. The error is a [*ShortError] if the
// regions have no room.
func (r *Regions) Reserve(size int64) (*Block, error) {
	size = mappedSize(size)
	b, err := r.book(size, false)
	if err != nil {
		return nil, err
	}
	if b.data, err = mapResident(int(size)); err != nil {
		b.Release()
		return nil, err
	}
	return b, nil
}

// SetAside keeps room in B for a hard task, which maps its own memory. The
// block has no bytes, and its room is never given to pictures.
func (r *Regions) SetAside(size int64) (*Block, error) { return r.book(size, true) }

func (r *Regions) book(size int64, hard bool) (*Block, error) {
	if size < 0 {
		return nil, fmt.Errorf("memregions: size %d is out of range", size)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	// C keeps enough to go on receiving for the streams already admitted.
	spareC := max(r.c.Size-max(r.c.Used, r.total/8), 0)
	free := r.a.free() + r.b.free() + spareC
	if size > free {
		return nil, &ShortError{Need: size, Free: free, Total: r.total}
	}
	b := &Block{regions: r}
	if hard {
		r.b.take(&r.c, r.b.take(&r.a, size-r.b.free()))
		b.inB = size
	} else {
		r.a.take(&r.c, size-r.a.free()-r.b.free())
		b.inA = min(size, r.a.free())
		b.inB = size - b.inA
	}
	r.a.use(b.inA)
	r.b.use(b.inB)
	r.cache.trim(r.c.free())
	return b, nil
}

// Bytes returns the block's memory, which is page-aligned and at least as long
// as was asked for.
func (b *Block) Bytes() []byte { return b.data }

// Release gives the block back. Its memory must not be used again.
func (b *Block) Release() {
	unmap(b.data)
	r := b.regions
	r.mu.Lock()
	defer r.mu.Unlock()
	r.a.Used -= b.inA
	r.b.Used -= b.inB
	b.data, b.inA, b.inB = nil, 0, 0
}
