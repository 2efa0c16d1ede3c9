package main

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

func TestThePackageRaisesSocketBuffersAndNeverLowersThem(t *testing.T) {
	for before, want := range map[int]int{212992: ingest.SocketBuffer, 1 << 30: 1 << 30} {
		setting := testkit.WriteFile(t, "rmem_max", fmt.Appendln(nil, before))
		runTool(t, clip("../packaging/raise-socket-buffers"), setting)
		after, err := os.ReadFile(setting)
		must(t, err)
		if string(after) != fmt.Sprintln(want) {
			t.Errorf("a limit of %d became %s, want %d", before, after, want)
		}
	}
}

func TestOnlyAControllerKeepsTheRightToPacketSockets(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can hand out ambient capabilities")
	}
	// Under these bits, root gets rights as the service's user does: only through the ambient set.
	const rights = "+net_raw,+sys_nice"
	asService := []string{"setpriv", "--securebits", "+noroot", "--inh-caps", rights, "--ambient-caps", rights}
	const controller = `import os, socket
socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
print("it has a packet socket", flush=True)
os.write(3, b"x") and os.read(3, 1)`
	script := testkit.WriteFile(t, "controller.py", []byte(controller))
	task := writeConfig(t, "%srestart = true", programTaskConfig("bus", "100ms", python, script))
	a := startUnder(t, asService, "run", "--config", task, "--http", "127.0.0.1:0", "--json", "s.json").ready()
	testkit.Eventually(t, "a restart with the right", func() bool {
		_, sinceMedia, _ := strings.Cut(a.stderr.String(), "dashboard is at")
		return strings.Contains(sinceMedia, "it has a packet socket")
	})
	var media string
	for _, pid := range a.children() {
		if status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)); bytes.Contains(status, []byte("mpsd-media")) {
			media = string(status)
		}
	}
	contains(t, media, fmt.Sprintf("CapPrm:\t%016x", 1<<unix.CAP_SYS_NICE))
	a.stop()
}
