package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// programTaskConfig returns the TOML for a hard task that runs a program every 500 ms.
func programTaskConfig(name, cost string, command ...string) string {
	return fmt.Sprintf("[[hard]]\nname = %q\ncost = %q\nperiod = '500ms'\ncommand = ['%s']\n",
		name, cost, strings.Join(command, "', '"))
}

func TestUsersProgramsAreContained(t *testing.T) {
	inC := filepath.Join(t.TempDir(), "c")
	inGo := filepath.Join(t.TempDir(), "go")
	runTool(t, "cc", "-Wall", "-Werror", "-o", inC, clip("../examples/task-c/task.c"))
	runTool(t, "go", "build", "-o", inGo, clip("../examples/task-go"))

	// In the scripts, "echo >&3" says that the task is ready, and "read x <&3" waits for a job.
	tasks := programTaskConfig("c", "150ms", inC) +
		programTaskConfig("go", "150ms", inGo) +
		programTaskConfig("spins", "10ms", "sh", "-c", "echo >&3; read x <&3; while :; do :; done") +
		programTaskConfig("blocks", "10ms", "sh", "-c", "echo >&3; exec sleep 600") +
		programTaskConfig("dies", "10ms", "sh", "-c", "echo >&3; read x <&3; kill -USR1 $$") +
		programTaskConfig("forks", "10ms", "sh", "-c", "sleep 600 & echo >&3; read x <&3; exit 3")
	a := serve(t, "--cpus", oneCPU(), "--hard", "1ms/250ms", "--config", writeConfig(t, "%s", tasks))
	a.awaitLog("spins: its program overran")
	a.awaitLog("spins: its program has hung")
	a.awaitLog("blocks: its program has hung")
	a.awaitLog("dies: its program has died (signal: user defined signal 1)")
	a.awaitLog("forks: its program has died (exit status 3)")

	running := len(a.children())
	a.expect(204, "DELETE", "/api/v1/tasks/blocks", "")
	testkit.Eventually(t, "the removed program's end", func() bool { return len(a.children()) == running-1 })
	again := a.expect(409, "POST", "/api/v1/tasks", `{"name": "blocks", "cost": "10ms", "period": "500ms"}`)
	contains(t, again, "is a program in the configuration")

	// Ctrl-Z must not freeze the run. Stopping it also waits for all the programs to be gone.
	must(t, a.cmd.Process.Signal(syscall.SIGTSTP))
	s := a.stop()
	// The task from --hard is the seventh, and so is named h7.
	behaves := map[string]bool{"c": true, "go": true, "h7": true}
	for _, h := range s.Hard {
		if h.Jobs < 2 {
			t.Errorf("task %s had %d jobs, want at least 2", h.Name, h.Jobs)
		}
		// Without real-time priority, even a task that behaves may miss.
		if metAll := h.Missed == 0; s.Realtime && metAll != behaves[h.Name] {
			t.Errorf("task %s met all its deadlines: got %v, want %v: %+v", h.Name, metAll, behaves[h.Name], h)
		}
	}
}

func TestAProgramThatNeverGetsReadyIsRefused(t *testing.T) {
	a := start(t, "run", "--config", writeConfig(t, "[[hard]]\ncost = '1ms'\nperiod = '1s'\ncommand = ['true']"))
	if status := a.wait(); status != 2 {
		t.Errorf("the exit status is %d, want 2", status)
	}
	contains(t, a.stderr.String(), "ready")
}

// buildExample compiles the example of a hard task in C, and returns its path.
func buildExample(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "task")
	runTool(t, "cc", "-o", path, clip("../examples/task-c/task.c"))
	return path
}

// awaitTask waits until a hard task is listed, and meets a condition.
func (a *app) awaitTask(name string, condition func(report.Hard) bool) {
	a.t.Helper()
	testkit.Eventually(a.t, "hard task "+name, func() bool {
		for _, found := range get[[]report.Hard](a, "tasks") {
			if found.Name == name {
				return condition(found)
			}
		}
		return false
	})
}

func TestAProgramUnderAWrapperGetsRealTime(t *testing.T) {
	const job = `import os
while os.write(3, b"x") and os.read(3, 1): print("policy", os.sched_getscheduler(0) & 0xff, flush=True)`
	script := testkit.WriteFile(t, "job.py", []byte(job))
	wrapped := programTaskConfig("wrapped", "100ms", "sh", "-c", "/usr/bin/python3 "+script+"; echo it has ended")
	a := serve(t, "--config", writeConfig(t, "%s", wrapped))
	a.awaitLog("policy ")
	if a.stop().Realtime {
		contains(t, a.stderr.String(), fmt.Sprint("policy ", unix.SCHED_FIFO))
	}
	contains(t, a.stderr.String(), "it has ended")
}

func TestADeadProgramIsRestartedIfItsTaskSaysSo(t *testing.T) {
	marker := filepath.Join(t.TempDir(), "has-run")
	const diesOnce = `test -e "$0" && exec "$1"; touch "$0"; echo >&3; read x <&3; exit 3`
	task := programTaskConfig("servo", "100ms", "sh", "-c", diesOnce, marker, buildExample(t))
	a := serve(t, "--config", writeConfig(t, "%srestart = true", task))
	a.awaitLog("servo: its program has died (exit status 3); it is started again in 100ms")
	a.awaitTask("servo", func(h report.Hard) bool { return h.Restarts == 1 && h.Jobs > h.Missed && h.MaxCost > 0 })
	contains(t, a.expect(200, "GET", "/api/v1/events", ""), "task_dead")
	a.stop()
}

func TestAProgramDoesNotWaitForTheMediaProcess(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "cert.pem") // The media process waits to read this.
	must(t, syscall.Mkfifo(fifo, 0o600))
	task := programTaskConfig("servo", "100ms", "sh", "-c", `while echo >&3 && read x <&3; do echo a job; done`)
	task += programTaskConfig("slow", "100ms", "sleep", "600") + "restart = true"
	a := start(t, "run", "--config", writeConfig(t, "%s", task), "--http", "0", "--http-cert", fifo, "--http-key", fifo)
	a.awaitLog("a job\na job\n")
	if children := a.children(); len(children) != 3 {
		t.Errorf("the children are %v, want the media process and both programs", children)
	}
}
