package rt

import (
	"fmt"
	"os"
	"strings"
)

// IsRunnable reports whether a thread of any process is running, or is waiting only for a CPU. If the kernel does not
// say, the thread is taken to be.
func IsRunnable(tid int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/stat", tid))
	return err != nil || strings.HasPrefix(afterName(string(stat)), " R")
}

// afterName returns the fields of a stat file from the state on. The name before them is in parentheses, and may itself
// hold spaces and parentheses.
func afterName(stat string) string { return stat[strings.LastIndexByte(stat, ')')+1:] }
