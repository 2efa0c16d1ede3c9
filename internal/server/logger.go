package server

import (
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"unicode"
)

// maxMessages is how many messages can wait for a slow terminal.
const maxMessages = 1024

// endOfLog cannot be a message, because each of those ends with a newline.
const endOfLog = ""

// logger never makes its callers wait for the terminal. It counts the messages that it has no room for.
type logger struct {
	messages chan string
	dropped  atomic.Int64
	done     chan struct{}
}

func newLogger(w io.Writer) *logger {
	l := &logger{messages: make(chan string, maxMessages), done: make(chan struct{})}
	go l.write(w)
	return l
}

func (l *logger) write(w io.Writer) {
	defer close(l.done)
	for message := range l.messages {
		if message == endOfLog {
			return
		}
		if n := l.dropped.Swap(0); n > 0 {
			message += fmt.Sprintf("\n%d more messages were lost", n)
		}
		for line := range strings.Lines(message) {
			_, _ = fmt.Fprintln(w, "mpsd:", strings.Map(printable, line)) // There is nowhere to report a failure.
		}
	}
}

// printable keeps what a camera or a file says from steering the terminal.
func printable(r rune) rune {
	if unicode.IsControl(r) {
		return -1
	}
	return r
}

// Printf queues a message. It is safe at any time, also after Close.
func (l *logger) Printf(format string, args ...any) {
	select {
	case l.messages <- fmt.Sprintf(format, args...) + "\n":
	default:
		l.dropped.Add(1)
	}
}

// Close waits until all earlier messages have been written.
func (l *logger) Close() {
	l.messages <- endOfLog
	<-l.done
}
