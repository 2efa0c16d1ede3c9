package control

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/testkit"
)

func noInputs(t *testing.T) *programMemory {
	memory, err := resultFiles{}.forProgram(nil, nil)
	testkit.Must(t, err)
	t.Cleanup(func() { closeAll(memory.files) })
	return memory
}

func launchForTest(t *testing.T, h *config.Hard) *child {
	t.Helper()
	runtime.LockOSThread()
	t.Cleanup(runtime.UnlockOSThread)
	c, err := launch(t.Context(), h, rt.Allowed()[0], noInputs(t))
	testkit.Must(t, err)
	t.Cleanup(func() {
		c.stop()
		c.close()
	})
	return c
}

func TestTheThreadThatDoesTheJobsIsFound(t *testing.T) {
	// In each script, the thread that does the jobs takes a name of its own.
	const (
		inShell = `printf jobs >/proc/$$/comm; echo >&3; read x <&3`
		python  = `/usr/bin/python3 -c "
import os, select, threading
def work(wait):
    with open('/proc/thread-self/comm', 'w') as name: name.write('jobs')
    os.write(3, b'x')
    wait()
%s"; true`
	)
	for name, script := range map[string]string{
		"the program itself":     inShell,
		"under a wrapper":        "sh -c '" + inShell + "'; true",
		"under two wrappers":     "timeout 60 sh -c '" + inShell + "'; true",
		"left in the background": "sh -c '" + inShell + "' &",
		"a second thread":        fmt.Sprintf(python, "threading.Timer(0, work, [lambda: os.read(3, 1)]).start()"),
		"one that polls":         fmt.Sprintf(python, "work(lambda: select.select([3], [], []))"),
	} {
		c := launchForTest(t, &config.Hard{Command: []string{"sh", "-c", script}})
		if got, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%d/comm", c.pid, c.tid)); string(got) != "jobs\n" {
			t.Errorf("%s: found the thread %q", name, got)
		}
	}
}

func TestAProgramThatExitsBeforeItIsReadyIsExplained(t *testing.T) {
	_, err := launch(t.Context(), &config.Hard{Command: []string{"sh", "-c", "exit 3"}}, 0, noInputs(t))
	if !strings.HasSuffix(fmt.Sprint(err), "that it is ready (exit status 3)") {
		t.Errorf("got %v", err)
	}
}

func TestWhatAJobDoesBetweenItsTurnsIsPartOfItsCost(t *testing.T) {
	c := launchForTest(t, &config.Hard{Command: []string{"sh", "-c", "echo >&3; read x <&3; while :; do :; done"}})
	c.give(programJob{number: 1})
	c.run(0)
	testkit.Eventually(t, "some work", func() bool { return rt.ProcessCPU(c.pid) > c.job.cpuSeen+30*ms })
	if c.run(0); c.job.cost < 20*ms {
		t.Errorf("the job has cost %v", c.job.cost)
	}
}
