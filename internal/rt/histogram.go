package rt

import (
	"sync/atomic"
	"time"
)

const (
	fineBuckets = 1000 // of a microsecond; those after are of coarse
	coarse      = 100 * time.Microsecond
)

// Histogram counts latencies. One thread adds, and any may read. It holds no
// pointers, so that it can live in shared memory.
type Histogram struct {
	buckets [2 * fineBuckets]atomic.Uint64
	worst   atomic.Int64
}

// Add counts one latency.
func (h *Histogram) Add(d time.Duration) {
	i := max(d, 0) / time.Microsecond
	if i >= fineBuckets {
		i = min(fineBuckets+d/coarse, 2*fineBuckets-1)
	}
	h.buckets[i].Add(1)
	h.worst.Store(max(h.worst.Load(), int64(d)))
}

// Max returns the worst latency.
func (h *Histogram) Max() time.Duration { return time.Duration(h.worst.Load()) }

// Quantile returns a latency that the fraction q of those counted are within.
func (h *Histogram) Quantile(q float64) time.Duration {
	var total, below uint64
	for i := range h.buckets {
		total += h.buckets[i].Load()
	}
	for i := range time.Duration(len(h.buckets) - 1) {
		below += h.buckets[i].Load()
		if float64(below) < q*float64(total) {
			continue
		}
		if i < fineBuckets {
			return min((i+1)*time.Microsecond, h.Max())
		}
		return min((i+1-fineBuckets)*coarse, h.Max())
	}
	return h.Max()
}
