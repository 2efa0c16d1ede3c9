package report

import (
	"math/bits"
	"time"
)

// The buckets of [Ages] begin at a width of ageUnit, and double in width after every bucketsPerOctave but the first.
// The last one begins after half an hour, and has no end.
const (
	ageUnit          = 250 * time.Microsecond
	bucketsPerOctave = 16
	ageBuckets       = 20 * bucketsPerOctave
)

// Ages says for how long a stream's newest picture has had each age. That age rises with time, and falls at each new
// picture, so it also shows a picture that stands still. Like [Tally], it holds no pointers.
type Ages struct {
	// time holds how long the age has been in each bucket.
	time [ageBuckets]time.Duration
	// integral is that of the age over time, in square nanoseconds.
	integral float64
}

func ageBucketOf(age time.Duration) int {
	units := uint64(age / ageUnit)
	doublings := max(bits.Len64(units/bucketsPerOctave)-1, 0)
	return min(doublings*bucketsPerOctave+int(units>>doublings), ageBuckets-1)
}

func ageBucketStart(bucket int) time.Duration {
	doublings := max(bucket/bucketsPerOctave-1, 0)
	return ageUnit * time.Duration(bucket-doublings*bucketsPerOctave) << doublings
}

// addRise counts the time in which the age rose from one value to another.
func (a *Ages) addRise(from, to time.Duration) {
	a.integral += float64(to-from) * float64(from+to) / 2
	last := ageBucketOf(to)
	for bucket := ageBucketOf(from); bucket < last; bucket++ {
		end := ageBucketStart(bucket + 1)
		a.time[bucket] += end - from
		from = end
	}
	a.time[last] += to - from
}

// Add adds the time that b has counted to a.
func (a *Ages) Add(b *Ages) { a.addTimes(b, 1) }

// Subtract takes it from a.
func (a *Ages) Subtract(b *Ages) { a.addTimes(b, -1) }

func (a *Ages) addTimes(b *Ages, sign time.Duration) {
	for bucket, length := range b.time {
		a.time[bucket] += sign * length
	}
	a.integral += float64(sign) * b.integral
}

// PictureAge sums up [Ages], in milliseconds. Both figures are 0 if no time has been counted.
type PictureAge struct {
	MeanAge float64 `json:"mean_picture_age_ms"`
	// P99Age is the age that was exceeded for a hundredth of the time.
	P99Age float64 `json:"p99_picture_age_ms"`
}

// Summary returns the exact mean, and a percentile that is within 6%.
func (a *Ages) Summary() PictureAge {
	var total time.Duration
	for _, length := range a.time {
		total += length
	}
	if total == 0 {
		return PictureAge{}
	}
	mean := time.Duration(a.integral / float64(total))
	return PictureAge{MeanAge: Millis(mean), P99Age: Millis(a.exceededFor(total / 100))}
}

// exceededFor returns the age that was exceeded for a time, which must be less than the total.
func (a *Ages) exceededFor(length time.Duration) time.Duration {
	bucket := ageBuckets - 1
	for ; a.time[bucket] <= length; bucket-- {
		length -= a.time[bucket]
	}
	start := ageBucketStart(bucket)
	// A rise crosses a bucket at the speed of time, so a bucket that holds little has been filled only at its start.
	filled := min(ageBucketStart(bucket+1)-start, a.time[bucket])
	return start + time.Duration(float64(filled)*(1-float64(length)/float64(a.time[bucket])))
}

// AgeClock follows the age of one stream's newest picture, and counts it into [Ages]. It counts only from the first
// picture to the last frame or picture of each spell of sending, because a source's silence says nothing of the
// scheduler. The zero value is ready.
type AgeClock struct {
	// newest is when the frame of the newest picture arrived.
	newest     time.Duration
	hasPicture bool

	sending bool
	// counting means that this spell of sending has had a picture, and has been counted up to countedTo.
	counting  bool
	countedTo time.Duration
}

// Arrive notes that a frame has arrived, whatever will become of it.
func (c *AgeClock) Arrive(now time.Duration, ages *Ages) {
	c.sending = true
	c.advance(now, ages)
}

// Show notes a new picture, whose frame arrived at the given time.
func (c *AgeClock) Show(now, arrival time.Duration, ages *Ages) {
	c.advance(now, ages)
	c.countedTo = max(c.countedTo, now, arrival)
	c.counting = c.sending
	c.newest = arrival
	c.hasPicture = true
}

// Pause notes that the source has stopped sending.
func (c *AgeClock) Pause() {
	c.sending = false
	c.counting = false
}

// Age returns that of the newest picture, or 0 if there has been none. It goes on rising during a pause.
func (c *AgeClock) Age(now time.Duration) time.Duration {
	if !c.hasPicture {
		return 0
	}
	return max(now-c.newest, 0)
}

func (c *AgeClock) advance(now time.Duration, ages *Ages) {
	if c.counting && now > c.countedTo {
		ages.addRise(c.countedTo-c.newest, now-c.newest)
		c.countedTo = now
	}
}
