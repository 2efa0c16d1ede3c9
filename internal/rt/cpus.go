package rt

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const maxCPU = 1023 // of unix.CPUSet

// Allowed lists the CPUs that this thread may run on.
func Allowed() []int {
	var set unix.CPUSet
	_ = unix.SchedGetaffinity(0, &set) // fails only with more CPUs than a set holds
	var cpus []int
	for cpu := 0; len(cpus) < set.Count(); cpu++ {
		if set.IsSet(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	return cpus
}

// ParseCPUs reads a list as "taskset -c" spells it, such as 0,2-6:2.
func ParseCPUs(list string) ([]int, error) {
	var cpus []int
	for part := range strings.SplitSeq(list, ",") {
		bad := false
		number := func(text string, given bool, otherwise int) int {
			if !given {
				return otherwise
			}
			n, err := strconv.Atoi(strings.TrimSpace(text))
			bad = bad || err != nil || n < 0 || n > maxCPU
			return n
		}
		span, stride, hasStride := strings.Cut(part, ":")
		from, to, isSpan := strings.Cut(span, "-")
		first := number(from, true, 0)
		last, step := number(to, isSpan, first), number(stride, hasStride, 1)
		if bad || last < first || step < 1 {
			return nil, fmt.Errorf("%q is not a list of CPUs such as 0,2-3", list)
		}
		for cpu := first; cpu <= last; cpu += step {
			cpus = append(cpus, cpu)
		}
	}
	slices.Sort(cpus)
	return slices.Compact(cpus), nil
}

// Pin confines a thread, or with 0 the calling one, to the given CPUs.
func Pin(tid int, cpus ...int) error {
	var set unix.CPUSet
	for _, cpu := range cpus {
		set.Set(cpu)
	}
	if err := unix.SchedSetaffinity(tid, &set); err != nil {
		return fmt.Errorf("cannot run on CPU %v, only on %v: %w", cpus, Allowed(), err)
	}
	return nil
}

// NameThread sets the name that ps and top show for the calling thread.
func NameThread(name string) {
	_ = os.WriteFile("/proc/thread-self/comm", []byte(name), 0) // only for the eye
}

// ThreadsNamed lists this process's other threads with the given name.
func ThreadsNamed(name string) (tids []int) {
	tasks, _ := os.ReadDir("/proc/self/task")
	for _, task := range tasks {
		comm, _ := os.ReadFile("/proc/self/task/" + task.Name() + "/comm") // the thread may have ended
		if tid, _ := strconv.Atoi(task.Name()); strings.TrimSpace(string(comm)) == name && tid != unix.Gettid() {
			tids = append(tids, tid)
		}
	}
	return tids
}
