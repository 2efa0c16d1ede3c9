package rt

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// maxTree bounds the work of following a program that forks without end.
const maxTree = 4096

// Processes lists all processes.
func Processes() []int { return numberedEntries("/proc") }

// ThreadsOf lists the threads of a process.
func ThreadsOf(pid int) []int { return numberedEntries(fmt.Sprintf("/proc/%d/task", pid)) }

// ProcessOf returns the process to which a thread belongs, or 0 if there is no such thread.
func ProcessOf(tid int) (pid int) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", tid))
	_, rest, _ := bytes.Cut(status, []byte("\nTgid:"))
	line, _, _ := bytes.Cut(rest, []byte("\n"))
	pid, _ = strconv.Atoi(string(bytes.TrimSpace(line)))
	return pid
}

// InGroup returns those of the processes that are in a process group.
func InGroup(group int, pids []int) (members []int) {
	for _, pid := range pids {
		if itsGroup, err := unix.Getpgid(pid); err == nil && itsGroup == group {
			members = append(members, pid)
		}
	}
	return members
}

// ProcessTree lists some processes and their descendants, each once, and all their threads in the same order. A kernel
// without CONFIG_PROC_CHILDREN shows no descendants.
func ProcessTree(roots []int) (pids, tids []int) {
	for waiting := slices.Clone(roots); len(waiting) > 0 && len(tids) < maxTree; waiting = waiting[1:] {
		pid := waiting[0]
		if slices.Contains(pids, pid) {
			continue
		}
		pids = append(pids, pid)
		for _, tid := range ThreadsOf(pid) {
			tids = append(tids, tid)
			children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%d/children", pid, tid)) // It may have ended.
			for text := range strings.FieldsSeq(string(children)) {
				child, _ := strconv.Atoi(text)
				waiting = append(waiting, child)
			}
		}
	}
	return pids, tids
}

// numberedEntries returns the names in a folder of /proc that are numbers. It is empty for a process that has ended.
func numberedEntries(dir string) (numbers []int) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if n, err := strconv.Atoi(entry.Name()); err == nil {
			numbers = append(numbers, n)
		}
	}
	return numbers
}
