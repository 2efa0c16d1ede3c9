package rt

import (
	"math/bits"
	"sync/atomic"
	"time"
)

// A histogram counts whole microseconds. Each doubling has the same number of buckets, so a bucket is at most 3% wide.
// They reach to about a minute, and the last one also takes all longer times.
const (
	bucketBits         = 5
	bucketsPerDoubling = 1 << bucketBits
	allBuckets         = 22 * bucketsPerDoubling
)

// Histogram counts latencies. One thread adds, and any may read. It holds no
// pointers, so that it can live in shared memory.
type Histogram struct {
	buckets [allBuckets]atomic.Uint64
	worst   atomic.Int64
}

// bucketOf returns the index of the bucket that counts a latency.
func bucketOf(d time.Duration) int {
	micros := uint64(max(d, 0).Microseconds())
	droppedBits := max(bits.Len64(micros)-bucketBits-1, 0)
	return min(droppedBits*bucketsPerDoubling+int(micros>>droppedBits), allBuckets-1)
}

// upperBound returns the latency at which a bucket ends. The last bucket has no end.
func upperBound(bucket int) time.Duration {
	droppedBits := max(bucket/bucketsPerDoubling-1, 0)
	keptBits := bucket - droppedBits*bucketsPerDoubling
	return time.Duration(keptBits+1) << droppedBits * time.Microsecond
}

// Add counts one latency.
func (h *Histogram) Add(d time.Duration) {
	h.buckets[bucketOf(d)].Add(1)
	h.worst.Store(max(h.worst.Load(), int64(d)))
}

// Reset forgets all latencies. Nothing may be added meanwhile.
func (h *Histogram) Reset() {
	for i := range h.buckets {
		h.buckets[i].Store(0)
	}
	h.worst.Store(0)
}

// Max returns the worst latency.
func (h *Histogram) Max() time.Duration { return time.Duration(h.worst.Load()) }

// Quantile returns a latency that the fraction q of those counted are within.
func (h *Histogram) Quantile(q float64) time.Duration {
	var total uint64
	for i := range h.buckets {
		total += h.buckets[i].Load()
	}
	var within uint64
	for i := range allBuckets - 1 {
		within += h.buckets[i].Load()
		if float64(within) >= q*float64(total) {
			return min(upperBound(i), h.Max())
		}
	}
	return h.Max()
}
