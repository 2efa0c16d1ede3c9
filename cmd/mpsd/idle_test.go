package main

import (
	"fmt"
	"os"
	"runtime"
	"testing"
	"time"
)

// The control process never collects, so a dependency's timer would be a leak.
func TestAnIdleProcessMakesNoGarbage(t *testing.T) {
	t.Setenv("MPSD_TEST_IDLE", "1")
	contains(t, start(t).succeed().stdout.String(), "idle for a second with no allocation")
}

func reportIdleGarbage() {
	mpsd([]string{"version"})
	var before, after runtime.MemStats
	for range 5 {
		runtime.ReadMemStats(&before)
		time.Sleep(1200 * time.Millisecond)
		runtime.ReadMemStats(&after)
		if after.Mallocs == before.Mallocs {
			fmt.Println("idle for a second with no allocation")
			break
		}
	}
	os.Exit(0)
}
