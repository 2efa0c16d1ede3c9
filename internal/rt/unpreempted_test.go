package rt

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

func TestAFiniteLimitOnLockedMemoryCountsWithoutTheCapability(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	var before unix.Rlimit
	must(unix.Getrlimit(unix.RLIMIT_MEMLOCK, &before))
	must(unix.Setrlimit(unix.RLIMIT_MEMLOCK, &unix.Rlimit{Cur: min(before.Max, 1<<20), Max: before.Max}))
	defer func() { must(unix.Setrlimit(unix.RLIMIT_MEMLOCK, &before)) }()

	runtime.LockOSThread() // Capabilities belong to a thread, and this one ends with the test.
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var capabilities [2]unix.CapUserData
	must(unix.Capget(&header, &capabilities[0]))
	capabilities[0].Effective &^= 1 << unix.CAP_IPC_LOCK
	must(unix.Capset(&header, &capabilities[0]))
	if canLockAnyAmount() {
		t.Error("any amount can be locked under a limit of 1 MiB")
	}
}
