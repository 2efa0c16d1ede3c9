// Package systemd tells a service manager how a run is doing, by the protocol of sd_notify(3).
//
// The usual library opens a socket for each message. This one leaves no garbage, because the control process feeds the
// watchdog for months and never collects any.
package systemd

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/rt"
)

// Manager is the way to the service manager. It is safe for concurrent use, and never blocks. A nil Manager, which
// stands for none, ignores all messages.
type Manager struct {
	watchdog time.Duration

	mu      sync.Mutex
	socket  int
	address unix.SockaddrUnix
}

// Connect returns the manager that has started this process, or nil. It takes the manager's variables out of the
// environment, so that no child speaks for the service.
func Connect() *Manager {
	take := func(name string) string {
		defer func() { _ = os.Unsetenv(name) }() // This cannot fail.
		return os.Getenv(name)
	}
	path := take("NOTIFY_SOCKET")
	micros, _ := strconv.ParseUint(take("WATCHDOG_USEC"), 10, 48)
	watched := take("WATCHDOG_PID")
	if path == "" {
		return nil
	}
	socket, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil
	}
	m := &Manager{socket: socket, address: unix.SockaddrUnix{Name: path}}
	if watched == "" || watched == strconv.Itoa(os.Getpid()) {
		m.watchdog = time.Duration(micros) * time.Microsecond
	}
	return m
}

// Watchdog returns the time within which the manager expects each call of [Manager.Alive], or 0 if it expects none.
func (m *Manager) Watchdog() time.Duration {
	if m == nil {
		return 0
	}
	return m.watchdog
}

var alive = []byte("WATCHDOG=1")

// Alive feeds the watchdog.
func (m *Manager) Alive() { m.send(alive) }

// Ready says that a start or a reload is over. The status is a line for "systemctl status".
func (m *Manager) Ready(status string) {
	m.send(fmt.Appendf(nil, "READY=1\nSTATUS=%.500s", strings.ReplaceAll(status, "\n", " ")))
}

// Reloading says that a reload has begun.
func (m *Manager) Reloading() {
	m.send(fmt.Appendf(nil, "RELOADING=1\nMONOTONIC_USEC=%d", rt.Now().Microseconds()))
}

// Stopping says that the run is ending.
func (m *Manager) Stopping() { m.send([]byte("STOPPING=1")) }

func (m *Manager) send(message []byte) {
	if m == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	_ = unix.Sendto(m.socket, message, unix.MSG_DONTWAIT, &m.address) // A run does not depend on its manager.
}
