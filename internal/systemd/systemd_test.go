package systemd

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/testkit"
)

func TestMessagesReachTheManagersSocket(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notify")
	for _, name := range []string{path, "@" + path} {
		socket, err := net.ListenPacket("unixgram", name)
		testkit.Must(t, err)
		defer socket.Close()
		t.Setenv("NOTIFY_SOCKET", name)
		t.Setenv("WATCHDOG_USEC", "2500000")
		m := Connect()
		if m.Watchdog() != 2500*time.Millisecond || os.Getenv("NOTIFY_SOCKET") != "" {
			t.Errorf("the watchdog is %v, and the environment %q", m.Watchdog(), os.Getenv("NOTIFY_SOCKET"))
		}

		m.Ready("two\nMAINPID=1")
		m.Reloading()
		m.Alive()
		for _, want := range []string{"READY=1\nSTATUS=two MAINPID=1", "RELOADING=1\nMONOTONIC_USEC=", "WATCHDOG=1"} {
			buffer := make([]byte, 100)
			n, _, err := socket.ReadFrom(buffer)
			if !strings.HasPrefix(string(buffer[:n]), want) {
				t.Errorf("got %q, %v, want %q", buffer[:n], err, want)
			}
		}
		if allocs := testing.AllocsPerRun(1000, m.Alive); allocs != 0 { // This also fills the socket.
			t.Errorf("feeding the watchdog makes %v allocations", allocs)
		}
	}
}

func TestAnotherProcesssWatchdogIsNotFed(t *testing.T) {
	t.Setenv("NOTIFY_SOCKET", "/nowhere")
	t.Setenv("WATCHDOG_USEC", "1000")
	t.Setenv("WATCHDOG_PID", "0")
	if got := Connect().Watchdog(); got != 0 {
		t.Errorf("the watchdog is %v", got)
	}
	if Connect() != nil {
		t.Error("there is a manager without its variable")
	}
}
