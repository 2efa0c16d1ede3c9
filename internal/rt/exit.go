package rt

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// ExitReason says how a process ended that has not been reaped. It need not be a child.
func ExitReason(pid int) string {
	// Fields 3 and 52 of proc_pid_stat(5), counted from after the name.
	const state, exitCode = 0, 49
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	if len(fields) <= exitCode || fields[state] != "Z" {
		return "cause unknown"
	}
	code, _ := strconv.Atoi(fields[exitCode])
	status := unix.WaitStatus(code)
	if status.Signaled() {
		return fmt.Sprint("signal: ", status.Signal())
	}
	return fmt.Sprint("exit status ", status.ExitStatus())
}
