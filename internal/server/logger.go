package server

import (
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"unicode"
)

// logger never makes its callers wait for the terminal.
type logger struct {
	lines   chan string
	dropped atomic.Int64
	done    chan struct{}
}

func newLogger(w io.Writer) *logger {
	l := &logger{lines: make(chan string, 1024), done: make(chan struct{})}
	go func() {
		defer close(l.done)
		for text := <-l.lines; text != ""; text = <-l.lines {
			if n := l.dropped.Swap(0); n > 0 {
				text += fmt.Sprintf("\n%d more messages were lost", n)
			}
			for line := range strings.Lines(text) {
				_, _ = fmt.Fprintln(w, "mpsd:", strings.Map(printable, line)) // there is nowhere else to say it
			}
		}
	}()
	return l
}

// printable keeps what a camera or a file says from steering the terminal.
func printable(r rune) rune {
	if unicode.IsControl(r) {
		return -1
	}
	return r
}

func (l *logger) Printf(format string, args ...any) {
	select {
	case l.lines <- fmt.Sprintf(format, args...) + "\n":
	default:
		l.dropped.Add(1)
	}
}

// Close waits until all that came before it has been written.
func (l *logger) Close() {
	l.lines <- ""
	<-l.done
}
