package rt

import (
	"bytes"
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ThreadStats is what the kernel's scheduler has counted for a thread. See sched-stats.rst in its documentation.
type ThreadStats struct {
	// CPU leaves out the time that a hypervisor reports as stolen.
	CPU time.Duration
	// Waited is the time for which the thread was runnable while others had the CPU. A wait counts once it is over.
	Waited time.Duration
	// Arrivals counts the times that the thread was given a CPU. It is 0 only if the kernel keeps no statistics.
	Arrivals int64
}

// ThreadMeter reads the state of a thread of another process, with one system call and no allocation. It stays with
// its thread even if the ID passes to another. The zero value reads nothing.
type ThreadMeter struct {
	// schedstat and stat are descriptors of those files in /proc. Either is 0 or less if it could not be opened.
	schedstat, stat int
	buffer          [128]byte
}

// OpenThreadMeter returns a meter, which must be closed. It reads nothing if /proc does not show the thread.
func OpenThreadMeter(tid int) ThreadMeter {
	open := func(name string) int {
		fd, _ := unix.Open(fmt.Sprintf("/proc/%d/task/%[1]d/%s", tid, name), unix.O_RDONLY|unix.O_CLOEXEC, 0)
		return fd
	}
	return ThreadMeter{schedstat: open("schedstat"), stat: open("stat")}
}

// Stats also reports whether the thread is known to have gone.
func (m *ThreadMeter) Stats() (stats ThreadStats, gone bool) {
	text, errno := m.read(m.schedstat)
	var fields [3]int64
	field := 0
	for _, c := range text {
		if c < '0' || c > '9' {
			field++
		} else if field < len(fields) {
			fields[field] = 10*fields[field] + int64(c-'0')
		}
	}
	stats = ThreadStats{CPU: time.Duration(fields[0]), Waited: time.Duration(fields[1]), Arrivals: fields[2]}
	return stats, errno == unix.ESRCH
}

// Asleep reports whether the thread is known to be waiting for something other than a CPU.
func (m *ThreadMeter) Asleep() bool {
	text, _ := m.read(m.stat)
	// The state follows the name. That is in parentheses, and is too short to reach the end of the buffer.
	state := bytes.LastIndexByte(text, ')') + len(") ")
	return state < len(text) && text[state] != 'R'
}

func (m *ThreadMeter) read(fd int) ([]byte, unix.Errno) {
	if fd <= 0 {
		return nil, unix.EBADF
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_PREAD64,
		uintptr(fd), uintptr(unsafe.Pointer(&m.buffer)), uintptr(len(m.buffer)), 0, 0, 0)
	if errno != 0 {
		return nil, errno
	}
	return m.buffer[:n], 0
}

// Close frees the meter's descriptors.
func (m *ThreadMeter) Close() {
	for _, fd := range []int{m.schedstat, m.stat} {
		if fd > 0 {
			_ = unix.Close(fd)
		}
	}
}
