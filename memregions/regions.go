// Package memregions is the paper's memory in three regions: A for decoded
// pictures alone, B shared between pictures and hard tasks, and C for coded
// frames on their way from the network.
//
// The regions share one total, and their borders move with demand. Memory is
// mapped outside the Go heap and made resident when it is handed out, so that
// no job faults on it and unused room costs nothing.
package memregions

import (
	"fmt"
	"sync"

	"github.com/dustin/go-humanize"
)

// Regions is a budget of memory. It is safe for concurrent use.
type Regions struct {
	total int64

	// mu guards the fields below.
	mu sync.Mutex
	// The sizes of a, b and c always add up to total.
	a, b, c Usage
	cache   cache
}

// Usage is the state of one region, in bytes.
type Usage struct {
	// Size is the room between the region's borders.
	Size int64
	// Used is how much of that room has been handed out.
	Used int64
	// Peak is the highest that Used has been.
	Peak int64
}

func (u *Usage) free() int64 { return u.Size - u.Used }

func (u *Usage) use(n int64) {
	u.Used += n
	u.Peak = max(u.Peak, u.Used)
}

// takeFrom moves the border with another region by up to n bytes of that region's free room,
// and returns how many are still wanted. It does nothing if n is not above zero.
func (u *Usage) takeFrom(other *Usage, n int64) int64 {
	moved := max(min(n, other.free()), 0)
	other.Size -= moved
	u.Size += moved
	return n - moved
}

// makeRoom grows the region until it has n bytes free, at the cost of first and then of second. The caller must have
// checked that there is enough.
func (u *Usage) makeRoom(n int64, first, second *Usage) {
	missing := u.takeFrom(first, n-u.free())
	u.takeFrom(second, missing)
}

// ShortError reports a request that does not fit.
type ShortError struct {
	// Need is the size of the request in bytes, after rounding.
	Need int64
	// Free is the most that such a request could have had.
	Free int64
	// Total is the size of all three regions together.
	Total int64
}

func (e *ShortError) Error() string {
	size := func(n int64) string { return humanize.IBytes(uint64(n)) }
	return fmt.Sprintf("needs %s of memory, but only %s of %s is free", size(e.Need), size(e.Free), size(e.Total))
}

// New returns regions of total bytes: at first half for A, and a quarter each
// for B and C.
func New(total int64) *Regions {
	total = max(total, 0)
	quarter := total / 4
	return &Regions{
		total: total,
		a:     Usage{Size: total - 2*quarter},
		b:     Usage{Size: quarter},
		c:     Usage{Size: quarter},
	}
}

// Usage returns the state of the regions.
func (r *Regions) Usage() (a, b, c Usage) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.a, r.b, r.c
}

// Close frees the buffers kept for reuse, and reports memory that has not been
// given back. That memory stays valid.
func (r *Regions) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cache.trim(0)
	if r.a.Used+r.b.Used+r.c.Used > 0 {
		return fmt.Errorf("memregions: still in use: %d bytes of A, %d of B, %d of C", r.a.Used, r.b.Used, r.c.Used)
	}
	return nil
}
