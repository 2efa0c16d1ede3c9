package scheduler_test

import (
	"testing"
	"time"

	"example.org/mpsd/scheduler"
)

func TestMeterFindsThePeriodDespiteBadTimestamps(t *testing.T) {
	const period = 40 * ms
	for _, tc := range []struct {
		name string
		// stamp returns the presentation time of frame i.
		stamp func(i time.Duration) time.Duration
	}{
		{name: "in order", stamp: func(i time.Duration) time.Duration { return i * period }},
		{name: "B-frames", stamp: func(i time.Duration) time.Duration {
			displayOrder := []time.Duration{2, 0, 1}
			return (i - i%3 + displayOrder[i%3]) * period
		}},
		{name: "one hours off", stamp: func(i time.Duration) time.Duration {
			if i == 90 {
				return i*period + 3*time.Hour
			}
			return i * period
		}},
		{name: "new time base", stamp: func(i time.Duration) time.Duration { return i*period - i/80*time.Hour }},
		{name: "standing still", stamp: func(time.Duration) time.Duration { return 0 }},
		{name: "sent too fast", stamp: func(i time.Duration) time.Duration { return 2 * i * period }},
	} {
		var m scheduler.Meter
		for i := range time.Duration(100) {
			m.Arrive(tc.stamp(i), i*period, scheduler.Reference, 1)
		}
		if got := m.Period(); got != period {
			t.Errorf("%s: got a period of %v, want %v", tc.name, got, period)
		}
	}
}

// linearCost is a fixed cost for each kind of frame, and 100 ns for each byte.
func linearCost(kind scheduler.Kind, size int) time.Duration {
	fixed := ms
	if kind == scheduler.Key {
		fixed = 4 * ms
	}
	return fixed + time.Duration(size)*100
}

func withinFivePercent(got, want time.Duration) bool { return (got - want).Abs() < want/20 }

func TestMeterCostIsNotBiasedByShedding(t *testing.T) {
	const frames = 1000
	var m scheduler.Meter
	var total time.Duration
	for i := range frames {
		kind := scheduler.Reference
		size := 5000 + i*7919%10000 // A prime step scatters the sizes.
		if i%10 == 0 {
			kind = scheduler.Key
			size = 60000
		}
		total += linearCost(kind, size)
		at := time.Duration(i) * 40 * ms
		m.Arrive(at, at, kind, size)
		// Only the first three frames of each group of ten are decoded.
		if i%10 < 3 {
			m.Observe(kind, size, linearCost(kind, size))
		}
	}

	mean := total / frames
	if got := m.Stream(); !withinFivePercent(got.Cost, mean) || got.KeyShare < 0.33 || got.KeyShare > 0.38 {
		t.Errorf("got %+v, want a cost of %v, 36%% of it in key frames", got, mean)
	}
	want := linearCost(scheduler.Reference, 14000)
	if got := m.Predict(scheduler.Reference, 14000); !withinFivePercent(got, want) {
		t.Errorf("got a prediction of %v, want %v", got, want)
	}
	if got := m.PredictionError(); got > 0.02 {
		t.Errorf("got a prediction error of %v, want at most 0.02", got)
	}
}
