package store

import (
	"slices"
	"testing"
	"time"

	"example.org/mpsd/ingest"
)

// timeFrames passes frames through a clock as a track does, and returns the time of each after epoch, in display order.
// The frames are sent in the given order of their numbers, and the n-th to be sent arrives at arrival(n).
func timeFrames(order []int, arrival func(n int) time.Duration) []time.Duration {
	var clock streamClock
	times := make([]time.Duration, len(order))
	for n, number := range order {
		f := &ingest.Frame{PTS: time.Duration(number) * framePeriod, Arrival: epoch.Add(arrival(n))}
		if n == 0 {
			clock.tie(f)
		}
		by := clock.backdate(f)
		for _, earlier := range order[:n] {
			times[earlier] -= by
		}
		clock.advance(f, n > 0)
		times[number] = clock.wallTime(f).Sub(epoch)
	}
	return times
}

// decodingOrder returns the numbers of 241 frames, with the given count of B-frames before each later reference.
func decodingOrder(bFrames int) []int {
	order := []int{0}
	for reference := bFrames + 1; reference <= 240; reference += bFrames + 1 {
		order = append(order, reference)
		for b := reference - bFrames; b < reference; b++ {
			order = append(order, b)
		}
	}
	return order
}

func TestTimesStayTrueAndInDisplayOrder(t *testing.T) {
	onTime := func(n int) time.Duration { return time.Duration(n) * framePeriod }
	slow := func(n int) time.Duration { return 2 * onTime(n) }
	tests := map[string]struct {
		arrival   func(n int) time.Duration
		want      func(number int) time.Duration
		tolerance time.Duration
	}{
		"a true clock": {arrival: onTime, want: onTime},
		"a stall of 3 s": {
			arrival: func(n int) time.Duration {
				if n >= 100 {
					return max(onTime(n), onTime(175))
				}
				return onTime(n)
			},
			want: onTime,
		},
		"a backlog of 6 s": {
			arrival:   func(n int) time.Duration { return max(onTime(n)-6*time.Second, 0) },
			want:      func(number int) time.Duration { return onTime(number) - 6*time.Second },
			tolerance: 3 * framePeriod,
		},
		"a backlog of 0.8 s": {
			arrival:   func(n int) time.Duration { return max(onTime(n)-800*ms, 0) },
			want:      func(number int) time.Duration { return onTime(number) - 800*ms },
			tolerance: 3 * framePeriod,
		},
		"a clock at half speed": {arrival: slow, want: slow, tolerance: minorDrift},
	}
	for name, tt := range tests {
		for _, bFrames := range []int{0, 1, 3} {
			times := timeFrames(decodingOrder(bFrames), tt.arrival)
			if !slices.IsSorted(times) {
				t.Errorf("%s, %d B-frames: the times are out of order: %v", name, bFrames, times)
			}
			for number, got := range times {
				if want := tt.want(number); (got - want).Abs() > tt.tolerance {
					t.Errorf("%s, %d B-frames: frame %d is at %v, want %v", name, bFrames, number, got, want)
					break
				}
			}
		}
	}
}

func TestOneWildTimestampIsNoBacklog(t *testing.T) {
	var clock streamClock
	clock.tie(&ingest.Frame{Arrival: epoch})
	if by := clock.backdate(&ingest.Frame{PTS: time.Minute, Arrival: epoch.Add(framePeriod)}); by != 0 {
		t.Errorf("the clock went back by %v, want 0", by)
	}
}

func TestBFramesAtALowRateAreNoDriftAndNoBacklog(t *testing.T) {
	for _, period := range []time.Duration{250 * ms, time.Second} {
		var clock streamClock
		clock.tie(&ingest.Frame{Arrival: epoch})
		for n, number := range decodingOrder(7) {
			f := &ingest.Frame{PTS: time.Duration(number) * period, Arrival: epoch.Add(time.Duration(n) * period)}
			if by := clock.backdate(f); by != 0 || clock.drift(f) != 0 {
				t.Fatalf("period %v: frame %d moves the clock by %v, with a drift of %v",
					period, number, by, clock.drift(f))
			}
			clock.advance(f, true)
		}
	}
}
