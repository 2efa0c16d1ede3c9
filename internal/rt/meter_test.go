package rt_test

import (
	"os/exec"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/testkit"
)

func TestAMeterFollowsAThreadUntilItHasGone(t *testing.T) {
	sleeper := exec.CommandContext(t.Context(), "sleep", "600")
	testkit.Must(t, sleeper.Start())
	meter := rt.OpenThreadMeter(sleeper.Process.Pid)
	defer meter.Close()
	testkit.Eventually(t, "its sleep", meter.Asleep)
	if stats, gone := meter.Stats(); gone || stats.Arrivals == 0 {
		t.Errorf("got %+v and gone = %v, want a thread that has run", stats, gone)
	}

	testkit.Must(t, sleeper.Process.Kill())
	_ = sleeper.Wait() // The error only says that it was killed.
	if _, gone := meter.Stats(); !gone {
		t.Error("a thread that has been reaped is not gone")
	}
}

func TestAMeterAgreesWithTheThreadsOwnClock(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	meter := rt.OpenThreadMeter(unix.Gettid())
	defer meter.Close()
	rt.Nap(time.Millisecond)
	before := rt.ThreadCPU()
	stats, _ := meter.Stats()
	if after := rt.ThreadCPU(); stats.CPU < before || stats.CPU > after || meter.Asleep() {
		t.Errorf("got %+v, want a running thread with a CPU time from %v to %v", stats, before, after)
	}
}
