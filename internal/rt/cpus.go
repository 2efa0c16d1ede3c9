package rt

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// maxCPU is the highest CPU number that a unix.CPUSet can hold.
const maxCPU = 1023

// Allowed lists the CPUs that this thread may run on.
func Allowed() []int {
	var set unix.CPUSet
	_ = unix.SchedGetaffinity(0, &set) // This fails only on a host with more CPUs than a set holds.
	var cpus []int
	for cpu := 0; len(cpus) < set.Count(); cpu++ {
		if set.IsSet(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	return cpus
}

// ParseCPUs reads a list as "taskset -c" spells it, such as 0,2-6:2. The result is sorted, and has no duplicates.
func ParseCPUs(list string) ([]int, error) {
	var cpus []int
	for part := range strings.SplitSeq(list, ",") {
		more, ok := parseCPURange(part)
		if !ok {
			return nil, fmt.Errorf("%q is not a list of CPUs such as 0,2-3", list)
		}
		cpus = append(cpus, more...)
	}
	slices.Sort(cpus)
	return slices.Compact(cpus), nil
}

// parseCPURange reads "FIRST[-LAST][:STRIDE]".
func parseCPURange(text string) (cpus []int, ok bool) {
	span, strideText, hasStride := strings.Cut(text, ":")
	if !hasStride {
		strideText = "1"
	}
	firstText, lastText, hasLast := strings.Cut(span, "-")
	if !hasLast {
		lastText = firstText
	}
	first, firstOK := parseCPUNumber(firstText)
	last, lastOK := parseCPUNumber(lastText)
	stride, strideOK := parseCPUNumber(strideText)
	allNumbers := firstOK && lastOK && strideOK
	if !allNumbers || last < first || stride < 1 {
		return nil, false
	}
	for cpu := first; cpu <= last; cpu += stride {
		cpus = append(cpus, cpu)
	}
	return cpus, true
}

func parseCPUNumber(text string) (n int, ok bool) {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	return n, err == nil && n >= 0 && n <= maxCPU
}

// Pin confines a thread to the given CPUs. A tid of 0 means the calling thread.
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
