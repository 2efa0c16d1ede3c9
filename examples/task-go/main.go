// Command task-go is a hard task for mpsd: a proportional controller on a
// simulated plant.
//
// The protocol is on descriptor 3. Write one byte when ready. Then each byte
// read releases a job, and one byte written ends it. End of input means exit.
package main

import (
	"errors"
	"runtime"
	"runtime/debug"
	"syscall"
)

const mpsd = 3

// Only the main thread gets real-time priority, so main must stay on it.
func init() { runtime.LockOSThread() }

func main() {
	debug.SetGCPercent(-1) // so jobs must not allocate
	position, token := 0.0, []byte{'\n'}
	for exchange(syscall.Write, token) && exchange(syscall.Read, token) {
		position += 0.1 * (1 - position)
	}
}

// exchange moves one byte, and reports whether mpsd is still there. It bypasses
// os.File, which could hand the wait to another thread.
func exchange(call func(int, []byte) (int, error), token []byte) bool {
	for {
		if n, err := call(mpsd, token); !errors.Is(err, syscall.EINTR) {
			return n == 1
		}
	}
}
