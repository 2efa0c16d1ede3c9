package report

import (
	"math"
	"testing"
	"time"
)

func TestEveryAgeLiesInItsBucket(t *testing.T) {
	for age := time.Duration(0); age < 30*time.Minute; age += age/37 + 1 {
		if bucket := ageBucketOf(age); age < ageBucketStart(bucket) || age >= ageBucketStart(bucket+1) {
			t.Fatalf("%v is in the bucket from %v to %v", age, ageBucketStart(bucket), ageBucketStart(bucket+1))
		}
	}
}

// play counts frames that arrive every 40 ms from a time on, and whose pictures come 10 ms later. Of each group of 50,
// only the first are decoded.
func play(c *AgeClock, ages *Ages, start time.Duration, frames, decoded int) {
	for i := range frames {
		at := start + time.Duration(i)*40*time.Millisecond
		c.Arrive(at, ages)
		if i%50 < decoded {
			c.Show(at+10*time.Millisecond, at, ages)
		}
	}
}

func expectAges(t *testing.T, ages *Ages, wantMean, wantP99 float64) {
	t.Helper()
	got := ages.Summary()
	if math.Abs(got.MeanAge-wantMean) > 0.001 || math.Abs(got.P99Age-wantP99) > 0.06*wantP99 {
		t.Errorf("got %+v, want the mean %v and the p99 %v", got, wantMean, wantP99)
	}
}

func TestTheAgeIsWeightedByTime(t *testing.T) {
	var whole, cut Ages
	play(new(AgeClock), &whole, 0, 501, 50)
	expectAges(t, &whole, 30, 49.6)

	// For half of the time the age rises from 10 to 1010 ms.
	play(new(AgeClock), &cut, 0, 501, 26)
	expectAges(t, &cut, (30+510)/2, 990)

	cut.Add(&whole)
	expectAges(t, &cut, (30+270)/2, 970)
	cut.Subtract(&whole)
	expectAges(t, &cut, 270, 990)
}

func TestAStreamThatIsNoLongerDecodedAgesWithEachFrame(t *testing.T) {
	var ages Ages
	play(new(AgeClock), &ages, 0, 26, 1)
	expectAges(t, &ages, 505, 990)
}

func TestSilenceIsNotCountedButShowsInTheAgeNow(t *testing.T) {
	var c AgeClock
	var ages Ages
	expectAges(t, &ages, 0, 0)
	play(&c, &ages, 0, 11, 50)
	c.Pause()
	c.Show(3*time.Second, 400*time.Millisecond, &ages) // The decoder had held this picture back.
	if got := c.Age(time.Minute); got != time.Minute-400*time.Millisecond {
		t.Errorf("the age is %v", got)
	}
	play(&c, &ages, time.Minute, 11, 50)
	expectAges(t, &ages, 30, 49.6)
}
