package control

import (
	"testing"
	"time"
)

func TestTheMarginIsTwiceTheWorstLatencyWithinItsLimits(t *testing.T) {
	for _, c := range []struct{ least, latency, want time.Duration }{
		{least: 10 * ms, latency: 0, want: 10 * ms},
		{least: 10 * ms, latency: 4 * ms, want: 10 * ms},
		{least: 10 * ms, latency: 8 * ms, want: 16 * ms},
		{least: 10 * ms, latency: time.Second, want: 100 * ms},
		{least: 300 * ms, latency: time.Second, want: 300 * ms},
	} {
		m := margin{least: c.least}
		if got := m.update(c.latency); got != c.want {
			t.Errorf("at least %v, after a latency of %v: the margin is %v, want %v", c.least, c.latency, got, c.want)
		}
	}
}

func TestTheMarginForgetsALateWakeUpSlowly(t *testing.T) {
	var m margin
	got := m.update(20 * ms)
	const halfLife = 2839 // This is 4096 times the natural logarithm of 2.
	for range halfLife {
		got = m.update(0)
	}
	if got.Round(100*time.Microsecond) != 20*ms {
		t.Errorf("a margin of 40ms has become %v, want 20ms", got)
	}
}
