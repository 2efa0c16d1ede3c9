package rt

import (
	"fmt"
	"io/fs"
	"os"
	"time"
)

// Limit is how much of a CPU Linux lets real-time threads have. Once they have run for Runtime within one Period, it
// stalls them all.
type Limit struct{ Runtime, Period time.Duration }

// DefaultLimit is that of a host on which nobody has changed it.
var DefaultLimit = Limit{Runtime: 950 * time.Millisecond, Period: time.Second}

// Share returns the limit as a fraction of a CPU.
func (l Limit) Share() float64 { return float64(l.Runtime) / float64(l.Period) }

func (l Limit) String() string { return fmt.Sprintf("%v of every %v", l.Runtime, l.Period) }

// and returns a limit that keeps within both. It passes over one that is not set, or that allows no real time at all.
func (l Limit) and(other Limit) Limit {
	if other.Runtime <= 0 || other.Runtime >= other.Period {
		return l
	}
	if l.Runtime == l.Period {
		return other
	}
	period := min(l.Period, other.Period)
	share := min(l.Share(), other.Share())
	return Limit{Runtime: time.Duration(share * float64(period)).Round(time.Microsecond), Period: period}
}

// HostLimit returns the limit for this process on the given CPUs. If there is none, Runtime is the whole Period.
func HostLimit(cpus []int) Limit { return readLimit(os.DirFS("/"), cpus) }

func readLimit(root fs.FS, cpus []int) Limit {
	limit := Limit{Runtime: time.Second, Period: time.Second}
	global, ok := readPair(root, "proc/sys/kernel/sched_rt_", "_us", time.Microsecond)
	if !ok {
		global = DefaultLimit
	}
	limit = limit.and(global)

	if group, ok := CPUGroup(root); ok {
		ofGroup, _ := readPair(root, group.Dir()+"/cpu.rt_", "_us", time.Microsecond)
		limit = limit.and(ofGroup)
	}
	if hasFairServer(root) {
		for _, cpu := range cpus {
			limit = limit.and(leftByFairServer(root, cpu))
		}
	}
	return limit
}

// hasFairServer reports whether the kernel is 6.12 or later. Such a kernel runs starved ordinary threads ahead of the
// real-time ones, whatever sched_rt_runtime_us says.
func hasFairServer(root fs.FS) bool {
	release, _ := fs.ReadFile(root, "proc/sys/kernel/osrelease")
	var major, minor int
	_, err := fmt.Sscanf(string(release), "%d.%d", &major, &minor)
	return err != nil || major > 6 || major == 6 && minor >= 12
}

// leftByFairServer assumes the default unless debugfs can be read, which takes root.
func leftByFairServer(root fs.FS, cpu int) Limit {
	server, ok := readPair(root, fmt.Sprintf("sys/kernel/debug/sched/fair_server/cpu%d/", cpu), "", time.Nanosecond)
	if !ok {
		return DefaultLimit
	}
	return Limit{Runtime: server.Period - server.Runtime, Period: server.Period}
}

// readPair reads two files, whose names have "runtime" and "period" between a prefix and a suffix.
func readPair(root fs.FS, prefix, suffix string, unit time.Duration) (Limit, bool) {
	runtime, runtimeOK := readNumber(root, prefix+"runtime"+suffix)
	period, periodOK := readNumber(root, prefix+"period"+suffix)
	return Limit{Runtime: time.Duration(runtime) * unit, Period: time.Duration(period) * unit}, runtimeOK && periodOK
}

func readNumber(root fs.FS, name string) (n int64, ok bool) {
	text, _ := fs.ReadFile(root, name)
	_, err := fmt.Sscan(string(text), &n)
	return n, err == nil
}
