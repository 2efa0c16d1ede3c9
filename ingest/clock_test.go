package ingest

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestTicksConvertBothWaysWithoutOverflow(t *testing.T) {
	const year = 365 * 24 * time.Hour
	durations := map[int64]time.Duration{
		1:                       11111 * time.Nanosecond,
		3600:                    40 * time.Millisecond,
		-3600:                   -40 * time.Millisecond,
		365 * 24 * 3600 * 90000: year,
	}
	for ticks, duration := range durations {
		if got := ticksToDuration(ticks, videoClockRate); got != duration {
			t.Errorf("%d ticks are %v, want %v", ticks, got, duration)
		}
		if got := durationToTicks(duration); got != ticks {
			t.Errorf("%v is %d ticks, want %d", duration, got, ticks)
		}
	}
}

func TestThePacerWaitsOutGapsButNotDiscontinuities(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const fallbackGap = 40 * time.Millisecond
		steps := []struct {
			name     string
			restart  bool
			fileTime time.Duration
			wantWait time.Duration
		}{
			{name: "the first item", fileTime: 100 * time.Second, wantWait: 0},
			{name: "the longest gap", fileTime: 115 * time.Second, wantWait: 15 * time.Second},
			{name: "a longer gap", fileTime: 131 * time.Second, wantWait: fallbackGap},
			{name: "a step back", fileTime: 130 * time.Second, wantWait: fallbackGap},
			{name: "a restart", restart: true, fileTime: 131 * time.Second, wantWait: fallbackGap},
			{name: "the item after a restart", fileTime: 132 * time.Second, wantWait: time.Second},
		}
		var p pacer
		for _, step := range steps {
			if step.restart {
				p.markDiscontinuity()
			}
			start := time.Now()
			p.wait(t.Context(), step.fileTime, fallbackGap)
			if got := time.Since(start); got != step.wantWait {
				t.Errorf("%s waited %v, want %v", step.name, got, step.wantWait)
			}
		}
	})
}
