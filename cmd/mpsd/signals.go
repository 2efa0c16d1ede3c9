package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// repeatedSignalGrace is how long after the first signal a further one is taken
// for a repeat of it, because timeout(1) sends every signal twice. After that,
// a signal kills the process.
const repeatedSignalGrace = time.Second

// handleSignals returns a context that ends when the user asks mpsd to stop, so that a command can end in order. It
// leaves SIGHUP alone if that asks for a reload.
func handleSignals(reloads bool) context.Context {
	discardSignal(syscall.SIGPIPE) // Losing the reader of the log must not kill a control loop.

	ending := []os.Signal{syscall.SIGINT, syscall.SIGTERM}
	// Under nohup, SIGHUP is ignored from the start and must stay so.
	if !reloads && !signal.Ignored(syscall.SIGHUP) {
		ending = append(ending, syscall.SIGHUP)
	}
	ctx, restoreDefaults := signal.NotifyContext(context.Background(), ending...)
	context.AfterFunc(ctx, func() { time.AfterFunc(repeatedSignalGrace, restoreDefaults) })
	return ctx
}

// reloadRequests returns a channel for SIGHUP, or nil if this process has a terminal, whose loss that signal reports.
func reloadRequests() <-chan os.Signal {
	if terminal, err := os.Open("/dev/tty"); err == nil {
		terminal.Close()
		return nil
	}
	requests := make(chan os.Signal, 1)
	signal.Notify(requests, syscall.SIGHUP)
	return requests
}

// discardSignal makes a signal harmless to this process. Unlike with
// [signal.Ignore], child processes do not inherit that.
func discardSignal(sig os.Signal) { signal.Notify(make(chan os.Signal, 1), sig) }

// dieOnSignals undoes handleSignals, for commands that have nothing to flush.
func dieOnSignals() { signal.Reset(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE) }
