package control

import (
	"log"
	"time"
)

// speaking is held while a message is being written.
var speaking = make(chan struct{}, 1)

// say logs a message. A reader of standard error that has stalled delays it for
// a moment, and then loses messages.
func say(format string, args ...any) {
	select {
	case speaking <- struct{}{}:
	default:
		return
	}
	said := make(chan struct{})
	go func() {
		log.Printf(format, args...)
		<-speaking
		close(said)
	}()
	select {
	case <-said:
	case <-time.After(time.Second):
	}
}
