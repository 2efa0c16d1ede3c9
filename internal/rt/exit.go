package rt

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// ExitReason says how a process ended, provided that it has not been reaped. It returns "" for one that still runs.
func ExitReason(pid int) string {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)) // Without the file, no cause is known.
	return parseExitReason(string(stat))
}

// parseExitReason reads the text of a /proc/PID/stat file.
func parseExitReason(stat string) string {
	// These are fields 3 and 52 of proc_pid_stat(5). They are counted from after the process's name.
	const (
		stateField    = 0
		exitCodeField = 49
	)
	const zombie = "Z"
	fields := strings.Fields(afterName(stat))
	if len(fields) <= exitCodeField || fields[stateField] != zombie {
		return ""
	}
	code, _ := strconv.Atoi(fields[exitCodeField])
	status := unix.WaitStatus(code)
	if status.Signaled() {
		return fmt.Sprint("signal: ", status.Signal())
	}
	return fmt.Sprint("exit status ", status.ExitStatus())
}
