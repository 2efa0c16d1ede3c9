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
	mu      sync.Mutex
	total   int64
	a, b, c Usage
	cache   cache
}

// Usage is the state of one region, in bytes.
type Usage struct{ Size, Used, Peak int64 }

func (u *Usage) free() int64 { return u.Size - u.Used }

func (u *Usage) use(n int64) {
	u.Used += n
	u.Peak = max(u.Peak, u.Used)
}

// take moves the border with another region by up to n bytes of its free room,
// and returns how many are still wanted.
func (u *Usage) take(from *Usage, n int64) int64 {
	moved := max(min(n, from.free()), 0)
	from.Size -= moved
	u.Size += moved
	return n - moved
}

// ShortError reports a request that does not fit.
type ShortError struct{ Need, Free, Total int64 }

func (e *ShortError) Error() string {
	size := func(n int64) string { return humanize.IBytes(uint64(n)) }
	return fmt.Sprintf("needs %s of memory, but only %s of %s is free", size(e.Need), size(e.Free), size(e.Total))
}

// New returns regions of total bytes: at first half for A, and a quarter each
// for B and C.
func New(total int64) *Regions {
	total = max(total, 0)
	r := &Regions{total: total}
	r.b.Size, r.c.Size = total/4, total/4
	r.a.Size = total - r.b.Size - r.c.Size
	return r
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
