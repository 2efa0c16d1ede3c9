package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"example.org/mpsd/internal/rt"
)

// readText returns the text of a file, or "" if it cannot be read. A file in
// /proc is gone as soon as its process has ended.
func readText(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

// procFile returns the text of a file in a process's or a thread's folder of /proc.
func procFile(id int, name string) string { return readText(fmt.Sprintf("/proc/%d/%s", id, name)) }

// numberAfter returns the number after the label that begins a line, or 0 if
// there is none. It does not look at the first line.
func numberAfter(text, label string) float64 {
	_, rest, _ := strings.Cut(text, "\n"+label)
	var number float64
	_, _ = fmt.Sscan(rest, &number)
	return number
}

// withChildren lists a process and its children.
func withChildren(parent int) []int {
	var pids []int
	for _, pid := range rt.Processes() {
		if pid == parent || int(numberAfter(procFile(pid, "status"), "PPid:")) == parent {
			pids = append(pids, pid)
		}
	}
	return pids
}

// memoryUse is the memory that some processes hold, in MiB.
type memoryUse struct {
	resident float64
	// proportional counts a shared page once, by dividing it among the processes that map it.
	proportional float64
}

func memoryOf(pids []int) memoryUse {
	const kibPerMiB = 1024
	var use memoryUse
	for _, pid := range pids {
		rollup := procFile(pid, "smaps_rollup")
		use.resident += numberAfter(rollup, "Rss:") / kibPerMiB
		use.proportional += numberAfter(rollup, "Pss:") / kibPerMiB
	}
	return use
}

func cpuTimeOf(pids []int) time.Duration {
	var sum time.Duration
	for _, pid := range pids {
		sum += rt.ProcessCPU(pid)
	}
	return sum
}

func countDescriptors(pids []int) int {
	count := 0
	for _, pid := range pids {
		descriptors, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid)) // The process may have ended.
		count += len(descriptors)
	}
	return count
}

// isListening reports whether the text of /proc/net/udp shows a socket on a
// port that has no remote address. That leaves out the cameras' own sockets.
func isListening(udpTable string, port int) bool {
	return strings.Contains(udpTable, fmt.Sprintf(":%04X 00000000:0000", port))
}
