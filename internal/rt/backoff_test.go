package rt

import (
	"slices"
	"testing"
	"time"
)

func TestTheRestartDelayDoublesUntilAProcessLivesForOverAMinute(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct{ lifetimes, want []time.Duration }{
		"crashes at once": {
			lifetimes: make([]time.Duration, 12),
			want: []time.Duration{
				100 * ms, 200 * ms, 400 * ms, 800 * ms, 1600 * ms, 3200 * ms,
				6400 * ms, 12800 * ms, 25600 * ms, 51200 * ms, time.Minute, time.Minute,
			},
		},
		"lives for exactly a minute": {
			lifetimes: []time.Duration{0, time.Minute},
			want:      []time.Duration{100 * ms, 200 * ms},
		},
		"lives for longer": {
			lifetimes: []time.Duration{0, 0, time.Minute + 1, 0},
			want:      []time.Duration{100 * ms, 200 * ms, 100 * ms, 200 * ms},
		},
	} {
		var backoff RestartBackoff
		var got []time.Duration
		for _, lifetime := range c.lifetimes {
			got = append(got, backoff.Next(lifetime))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: the delays are %v, want %v", name, got, c.want)
		}
	}
}
