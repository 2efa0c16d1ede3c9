package scheduler_test

import (
	"testing"
	"time"

	"example.org/mpsd/scheduler"
)

func TestMeterPeriod(t *testing.T) {
	const period = 40 * ms
	for name, stamp := range map[string]func(i time.Duration) time.Duration{
		"in order":       func(i time.Duration) time.Duration { return i * period },
		"B-frames":       func(i time.Duration) time.Duration { return (i/3*3 + []time.Duration{2, 0, 1}[i%3]) * period },
		"one hours off":  func(i time.Duration) time.Duration { return i*period + min(1, max(0, 1-(i-90)*(i-90)))*3*time.Hour },
		"new time base":  func(i time.Duration) time.Duration { return i*period - i/80*time.Hour },
		"standing still": func(time.Duration) time.Duration { return 0 },
		"sent too fast":  func(i time.Duration) time.Duration { return 2 * i * period },
	} {
		var m scheduler.Meter
		for i := range time.Duration(100) {
			m.Arrive(stamp(i), i*period, scheduler.Reference, 1)
		}
		if got := m.Period(); got != period {
			t.Errorf("%s: period %v", name, got)
		}
	}
}

func TestMeterCostIsNotBiasedByShedding(t *testing.T) {
	var m scheduler.Meter
	cost := func(kind scheduler.Kind, size int) time.Duration {
		return map[scheduler.Kind]time.Duration{scheduler.Key: 4 * ms, scheduler.Reference: ms}[kind] + time.Duration(size)*100
	}
	var total time.Duration
	for i := range 1000 {
		kind, size := scheduler.Reference, 5000+i*7919%10000
		if i%10 == 0 {
			kind, size = scheduler.Key, 60000
		}
		total += cost(kind, size)
		m.Arrive(time.Duration(i)*40*ms, time.Duration(i)*40*ms, kind, size)
		if i%10 < 3 {
			m.Observe(kind, size, cost(kind, size))
		}
	}
	near := func(got, want time.Duration) bool { return (got - want).Abs() < want/20 }
	if got := m.Stream(); !near(got.Cost, total/1000) || got.KeyShare < 0.33 || got.KeyShare > 0.38 {
		t.Errorf("got %+v, want a cost of %v, 36%% of it in key frames", got, total/1000)
	}
	if got := m.Predict(scheduler.Reference, 14000); !near(got, cost(scheduler.Reference, 14000)) {
		t.Errorf("predicted %v", got)
	}
	if e := m.PredictionError(); e > 0.02 {
		t.Errorf("prediction error %v", e)
	}
}
