package rt

import (
	"math"
	"runtime"
	"runtime/debug"
	_ "unsafe" // The go:linkname directive needs this import.

	"golang.org/x/sys/unix"
)

// Between procPin and procUnpin, the runtime does not preempt the calling goroutine. It promises to keep both
// functions; see go.dev/issue/67401.

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()

// PrepareProcess readies this process for n threads inside [RunUnpreempted]. It turns
// the garbage collector off, which could never stop them, so from then on the
// process should hardly allocate.
func PrepareProcess(n int) {
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(math.MaxInt64)
	runtime.GOMAXPROCS(n + 2) // Each of the threads keeps a Go processor, and two remain for all other goroutines.
}

// LockMemory keeps the pages that this process touches from being swapped out,
// if it has the right to lock without limit, and reports whether it has.
func LockMemory() bool {
	// Under a limit, locking could succeed now, and make an allocation fail once the process has grown past it.
	return canLockAnyAmount() && unix.Mlockall(unix.MCL_CURRENT|unix.MCL_FUTURE|unix.MCL_ONFAULT) == nil
}

// canLockAnyAmount asks the kernel for more than the limit, because CAP_IPC_LOCK lifts that only outside a user
// namespace. The mapping cannot be accessed, so it takes no memory.
func canLockAnyAmount() bool {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit); err != nil || limit.Cur == unix.RLIM_INFINITY {
		return err == nil
	}
	const flags = unix.MAP_PRIVATE | unix.MAP_ANONYMOUS | unix.MAP_NORESERVE | unix.MAP_LOCKED
	probe, err := unix.Mmap(-1, 0, int(limit.Cur)+unix.Getpagesize(), unix.PROT_NONE, flags)
	return err == nil && unix.Munmap(probe) == nil
}

// blockedSignals are kept from a thread inside [RunUnpreempted], so that other threads handle them. SIGURG is how the
// runtime asks a goroutine to yield.
var blockedSignals = [...]unix.Signal{unix.SIGURG, unix.SIGCHLD, unix.SIGINT, unix.SIGTERM, unix.SIGHUP, unix.SIGTSTP}

// RunUnpreempted runs loop outside Go's scheduler, on a thread that the caller has
// locked. Otherwise the runtime preempts even a locked goroutine every 10 ms,
// and it then waits for an ordinary thread to hand it back. The loop must not
// allocate or block in any way that the runtime knows of.
func RunUnpreempted(loop func()) {
	var mask, old unix.Sigset_t
	for _, signal := range blockedSignals {
		mask.Val[0] |= 1 << (signal - 1)
	}
	_ = unix.PthreadSigmask(unix.SIG_BLOCK, &mask, &old) // This fails only for a bad argument.
	growStack()
	procPin()
	loop()
	procUnpin()
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &old, nil)
}

// growStack makes the runtime enlarge the stack now, rather than in the loop.
//
//go:noinline
func growStack() byte {
	var room [32 << 10]byte
	return room[unix.Gettid()%len(room)] // An index that the compiler cannot know keeps it from removing the array.
}
