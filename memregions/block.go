package memregions

import (
	"fmt"
	"os"
)

// Block is a reservation in A, B or both.
type Block struct {
	regions *Regions
	data    []byte
	// file is nil unless the block is shared.
	file *os.File
	// inA and inB are the bytes that the block takes of each region.
	inA, inB int64
}

// Reserve returns resident memory for pictures: from A while it has room, then
// from B, then by moving the border with C. The error is a [*ShortError] if the
// regions have no room.
func (r *Regions) Reserve(size int64) (*Block, error) {
	size = mappedSize(size)
	b, err := r.allot(size, r.placePictures)
	if err != nil {
		return nil, err
	}
	// Touching every page takes long, so it is done outside the lock.
	b.data, err = mapResident(int(size))
	if err != nil {
		b.Release()
		return nil, err
	}
	return b, nil
}

// SetAside keeps room in B for a hard task, which maps its own memory. The
// block has no bytes, and its room is never given to pictures.
func (r *Regions) SetAside(size int64) (*Block, error) { return r.allot(size, r.placeHardTask) }

// allot accounts for a block of size bytes, and maps nothing. If the block fits, allot calls place with the lock
// held, to move the borders and to divide the block between A and B.
func (r *Regions) allot(size int64, place func(size int64) (inA, inB int64)) (*Block, error) {
	if size < 0 {
		return nil, fmt.Errorf("memregions: size %d is out of range", size)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	// C keeps an eighth of the total, to go on receiving for the streams already admitted.
	keptByC := max(r.c.Used, r.total/8)
	free := r.a.free() + r.b.free() + max(r.c.Size-keptByC, 0)
	if size > free {
		return nil, &ShortError{Need: size, Free: free, Total: r.total}
	}
	inA, inB := place(size)
	r.a.use(inA)
	r.b.use(inB)
	r.cache.trim(r.c.free()) // C may have shrunk.
	return &Block{regions: r, inA: inA, inB: inB}, nil
}

// placePictures fills A first and then B. A takes from C only what does not fit in those two.
func (r *Regions) placePictures(size int64) (inA, inB int64) {
	r.a.takeFrom(&r.c, size-r.a.free()-r.b.free())
	inA = min(size, r.a.free())
	return inA, size - inA
}

// placeHardTask puts the whole block in B.
func (r *Regions) placeHardTask(size int64) (inA, inB int64) {
	r.b.makeRoom(size, &r.a, &r.c)
	return 0, size
}

// Bytes returns the block's memory, which is page-aligned and at least as long
// as was asked for.
func (b *Block) Bytes() []byte { return b.data }

// Release gives the block back. Its memory must not be used again.
func (b *Block) Release() {
	unmap(b.data)
	if b.file != nil {
		b.file.Close()
	}
	r := b.regions
	r.mu.Lock()
	defer r.mu.Unlock()
	r.a.Used -= b.inA
	r.b.Used -= b.inB
	*b = Block{regions: r} // A second Release finds nothing to give back.
}
