package ingest

import (
	"testing"
	"time"
)

func TestPatienceGrowsOnlyForACameraThatMayBeSlow(t *testing.T) {
	var w stallWatch
	var frames int64
	now := epoch
	for i, connection := range []struct {
		frames      int64
		wantSeconds int
	}{{100, 10}, {20, 10}, {1, 10}, {0, 20}, {2, 40}, {1, 60}, {50, 60}, {1, 10}} {
		w.begin(now, frames)
		now = now.Add(9 * time.Second)
		if connection.frames == 0 {
			now = w.heardAt
		}
		frames += connection.frames
		lastFrame := now
		for w.check(now, frames) == nil {
			now = now.Add(stallCheckInterval)
		}
		if got := int(now.Sub(lastFrame).Seconds()); got != connection.wantSeconds {
			t.Errorf("connection %d was given up after %d s, want %d", i, got, connection.wantSeconds)
		}
	}
}
