package memregions

import "math/bits"

// maxCached is the most bytes that the cache keeps.
const maxCached = 64 << 20

// cache keeps returned buffers mapped, so that borrowing one again needs no system call. It lives in C's free room,
// and must be trimmed when that shrinks.
type cache struct {
	// buffers holds a stack for each size class.
	buffers [32][][]byte
	// bytes is the total size of the buffers.
	bytes int64
}

// sizeClass returns the least k for which a buffer of 1<<k bytes holds size bytes and is at least a page.
func sizeClass(size int) int { return bits.Len(uint(max(size, pageSize) - 1)) }

// get returns the buffer of this class that was used last, which is the likeliest to be in
// the CPU's cache, or nil.
func (c *cache) get(class int) []byte {
	stack := c.buffers[class]
	if len(stack) == 0 {
		return nil
	}
	top := len(stack) - 1
	c.buffers[class] = stack[:top]
	c.bytes -= 1 << class
	return stack[top]
}

// put keeps a buffer of this class for reuse.
func (c *cache) put(class int, buf []byte) {
	c.buffers[class] = append(c.buffers[class], buf)
	c.bytes += 1 << class
	c.trim(maxCached)
}

// trim unmaps buffers, the largest first, until at most limit bytes are left.
func (c *cache) trim(limit int64) {
	for class := len(c.buffers) - 1; class >= 0; class-- {
		for c.bytes > limit && len(c.buffers[class]) > 0 {
			unmap(c.get(class))
		}
	}
}
