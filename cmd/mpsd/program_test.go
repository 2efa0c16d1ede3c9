package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestUsersProgramsAreContained(t *testing.T) {
	inC, inGo := filepath.Join(t.TempDir(), "c"), filepath.Join(t.TempDir(), "go")
	for _, build := range [][]string{
		{"cc", "-Wall", "-Werror", "-o", inC, clip("../examples/task-c/task.c")}, {"go", "build", "-o", inGo, clip("../examples/task-go")},
	} {
		if out, err := exec.Command(build[0], build[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	var text strings.Builder
	add := func(name, cost string, command ...string) {
		fmt.Fprintf(&text, "[[hard]]\nname = %q\ncost = %q\nperiod = '500ms'\ncommand = ['%s']\n", name, cost, strings.Join(command, "', '"))
	}
	add("c", "150ms", inC)
	add("go", "150ms", inGo)
	add("spins", "10ms", "sh", "-c", "echo >&3; read x <&3; while :; do :; done")
	add("blocks", "10ms", "sh", "-c", "echo >&3; exec sleep 600")
	add("dies", "10ms", "sh", "-c", "echo >&3; read x <&3; kill -USR1 $$")
	add("forks", "10ms", "sh", "-c", "sleep 600 & echo >&3; read x <&3; exit 3")
	a := serve(t, "--cpus", oneCPU(), "--hard", "1ms/250ms", "--config", writeConfig(t, "%s", &text))
	for _, report := range []string{
		"spins: its program overran", "spins: its program has hung", "blocks: its program has hung",
		"dies: its program has died (signal: user defined signal 1)", "forks: its program has died (exit status 3)",
	} {
		a.awaitLog(report)
	}
	running := len(a.children())
	a.expect(204, "DELETE", "/api/v1/tasks/blocks", "")
	testkit.Eventually(t, "the removed program's end", func() bool { return len(a.children()) == running-1 })
	must(t, a.cmd.Process.Signal(syscall.SIGTSTP))
	s := a.stop() // which also waits for all the programs to be gone
	for _, h := range s.Hard {
		if sound := h.Name == "c" || h.Name == "go" || h.Name == "h7"; h.Jobs < 2 || s.Realtime && sound != (h.Missed == 0) {
			t.Errorf("%+v", h)
		}
	}

	a = start(t, "run", "--config", writeConfig(t, "[[hard]]\ncost = '1ms'\nperiod = '1s'\ncommand = ['true']"))
	if a.wait() != 2 || !strings.Contains(a.stderr.String(), "ready") {
		t.Error("a program that never got ready was accepted")
	}
}
