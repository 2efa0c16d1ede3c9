package rt

import (
	"sync/atomic"
	"time"
)

// The first half of a histogram's buckets are fine, and cover the first millisecond. The second half are coarse, and
// cover the first 100 ms, so the ten lowest of those stay empty. The last bucket also takes all longer latencies.
const (
	fineBuckets = 1000
	allBuckets  = 2 * fineBuckets
	fineWidth   = time.Microsecond
	coarseWidth = 100 * time.Microsecond
)

// Histogram counts latencies. One thread adds, and any may read. It holds no
// pointers, so that it can live in shared memory.
type Histogram struct {
	buckets [allBuckets]atomic.Uint64
	worst   atomic.Int64
}

// bucketOf returns the index of the bucket that counts a latency.
func bucketOf(d time.Duration) int {
	if d < fineBuckets*fineWidth {
		return int(max(d, 0) / fineWidth)
	}
	return int(min(fineBuckets+d/coarseWidth, allBuckets-1))
}

// upperBound returns the latency at which a bucket ends. The last bucket has no end.
func upperBound(bucket int) time.Duration {
	if bucket < fineBuckets {
		return time.Duration(bucket+1) * fineWidth
	}
	return time.Duration(bucket+1-fineBuckets) * coarseWidth
}

// Add counts one latency.
func (h *Histogram) Add(d time.Duration) {
	h.buckets[bucketOf(d)].Add(1)
	h.worst.Store(max(h.worst.Load(), int64(d)))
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
