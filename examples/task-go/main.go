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

const (
	mpsdFD = 3

	setpoint = 1.0
	gain     = 0.1
)

// Only the main thread gets real-time priority, so main must stay on it.
func init() { runtime.LockOSThread() }

func main() {
	// A garbage collection could delay a job, so it is turned off. Jobs must therefore not allocate.
	debug.SetGCPercent(-1)

	token := []byte{'\n'}
	position := 0.0
	for reportReady(token) && awaitRelease(token) {
		// This is one job. Put your own work here.
		position += gain * (setpoint - position)
	}
}

// reportReady tells mpsd that the task can take a job, which also ends the job
// before. It returns false if mpsd is gone.
func reportReady(token []byte) bool { return transfer(syscall.Write, token) }

// awaitRelease blocks until mpsd releases a job. It returns false if mpsd is gone.
func awaitRelease(token []byte) bool { return transfer(syscall.Read, token) }

// transfer reads or writes one byte, and tries again if a signal interrupts it.
// It bypasses os.File, which could hand the wait to another thread.
func transfer(call func(fd int, p []byte) (int, error), token []byte) bool {
	for {
		n, err := call(mpsdFD, token)
		if !errors.Is(err, syscall.EINTR) {
			return n == 1
		}
	}
}
