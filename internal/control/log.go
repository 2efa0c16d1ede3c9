package control

import (
	"log"
	"time"
)

// logWait is the longest that logf waits for its message to be written.
const logWait = time.Second

// logSlot is full while a message is being written.
var logSlot = make(chan struct{}, 1)

// logf logs a message without letting standard error hold up the supervisor. If the reader of standard error has
// stalled, one call waits for logWait, and later messages are lost until the reader recovers.
func logf(format string, args ...any) {
	select {
	case logSlot <- struct{}{}:
	default:
		return
	}
	written := make(chan struct{})
	go func() {
		log.Printf(format, args...)
		<-logSlot
		close(written)
	}()
	select {
	case <-written:
	case <-time.After(logWait):
	}
}
