package memregions

import (
	"fmt"
	"math/bits"
)

const (
	maxBorrow = 1 << 30
	maxCached = 64 << 20
)

// cache keeps returned buffers mapped, by size in powers of two. It lives in
// C's free room.
type cache struct {
	free  [32][][]byte
	bytes int64
}

func class(size int) int { return bits.Len(uint(max(size, pageSize) - 1)) }

// get returns the buffer that was used last, which is the likeliest to be in
// the CPU's cache, or nil.
func (c *cache) get(class int) []byte {
	list := c.free[class]
	if len(list) == 0 {
		return nil
	}
	c.free[class] = list[:len(list)-1]
	c.bytes -= 1 << class
	return list[len(list)-1]
}

func (c *cache) trim(limit int64) {
	for class := len(c.free) - 1; class >= 0; class-- {
		for c.bytes > limit && len(c.free[class]) > 0 {
			unmap(c.get(class))
		}
	}
}

// Borrow returns a resident buffer of at least size bytes from C, moving its
// borders if it must. The contents are undefined. The error is a [*ShortError]
// if the regions have no room.
func (r *Regions) Borrow(size int) ([]byte, error) {
	if size > maxBorrow {
		return nil, fmt.Errorf("memregions: a buffer of %d bytes is over the limit of %d", size, maxBorrow)
	}
	k := class(size)
	need := int64(1) << k
	r.mu.Lock()
	defer r.mu.Unlock()
	buf := r.cache.get(k)
	if buf == nil {
		if free := r.a.free() + r.b.free() + r.c.free(); need > free {
			return nil, &ShortError{Need: need, Free: free, Total: r.total}
		}
		r.c.take(&r.a, r.c.take(&r.b, need-r.c.free()))
		r.cache.trim(r.c.free() - need)
		var err error
		if buf, err = mapResident(int(need)); err != nil {
			return nil, err
		}
	}
	r.c.use(need)
	return buf, nil
}

// Return gives back a buffer from Borrow, which may have any length but must
// have its capacity.
func (r *Regions) Return(buf []byte) {
	buf = buf[:cap(buf)]
	k := class(len(buf))
	if len(buf) != 1<<k {
		panic("memregions: Return of a buffer that is not whole, or not from Borrow")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.c.Used -= int64(len(buf))
	r.cache.free[k] = append(r.cache.free[k], buf)
	r.cache.bytes += int64(len(buf))
	r.cache.trim(maxCached)
}
