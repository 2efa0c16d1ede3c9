package main

import (
	"fmt"
	"os"
	"runtime"
	"testing"
	"time"
)

// The control process never collects garbage, so a dependency that allocates in
// the background, on a timer for example, would be a leak.
func TestAnIdleProcessMakesNoGarbage(t *testing.T) {
	t.Setenv("MPSD_TEST_IDLE", "1")
	contains(t, start(t).succeed().stdout.String(), "idle for a second with no allocation")
}

// reportIdleGarbage takes the place of main in a child process. It watches for up
// to five spells, because the first ones may still see the end of the start-up.
func reportIdleGarbage() {
	mpsd([]string{"version"}) // This does the set-up that every command shares.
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
