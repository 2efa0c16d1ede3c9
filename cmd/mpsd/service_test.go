package main

import (
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// serviceManager plays systemd for the next mpsd that a test starts. It returns a function that waits for a message.
func serviceManager(t *testing.T) (await func(prefix string)) {
	path := filepath.Join(t.TempDir(), "notify")
	socket, err := net.ListenPacket("unixgram", path)
	must(t, err)
	t.Cleanup(func() { socket.Close() })
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "4000000")
	return func(prefix string) {
		t.Helper()
		must(t, socket.SetReadDeadline(time.Now().Add(time.Minute)))
		for message := make([]byte, 1024); ; {
			n, _, err := socket.ReadFrom(message)
			must(t, err)
			if strings.HasPrefix(string(message[:n]), prefix) {
				return
			}
		}
	}
}

func TestAServiceSaysWhenItIsReadyAliveAndStopping(t *testing.T) {
	await := serviceManager(t)
	a := serve(t, "--hard", "1ms/300ms")
	await("READY=1\nSTATUS=running")
	await("WATCHDOG=1")
	a.stop()
	await("STOPPING=1")
}

func TestAServicesProgramRunsAlthoughItsDashboardsPortIsTaken(t *testing.T) {
	await := serviceManager(t)
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	task := writeConfig(t, "%s", programTaskConfig("servo", "100ms", buildExample(t)))
	a := start(t, "run", "--config", task, "--http", taken.Addr().String(), "--json", "s.json", "cam="+rtpURL(t))
	a.awaitLog("started again in 200ms")
	must(t, taken.Close())
	await("READY=1\nSTATUS=running")
	a.ready().awaitStream("cam", inState("waiting"))
	checkHardTasksNeverPaused(t, a.stop(), 500*time.Millisecond)
}
