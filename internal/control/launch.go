package control

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/userproc"
	"example.org/mpsd/internal/wire"
)

const (
	// readyWithin is how long a program may take to write its first byte.
	readyWithin = 10 * time.Second
	// exitWithin is how long a program may take to exit once its input has ended.
	exitWithin = 500 * time.Millisecond
)

// child is the process of a user's program. It is reaped only at the end of the run, so that its process ID cannot
// pass to another process while a dispatcher still uses it.
type child struct {
	program
	cmd      *exec.Cmd
	lifeline *os.File

	// stopWatcher ends the goroutine that runs killOnceDismissed, and watcher waits for it.
	stopWatcher context.CancelFunc
	watcher     sync.WaitGroup
}

// launch starts a task's program, waits until it is ready, and pins its main thread to a CPU.
func launch(h *config.Hard, cpu int, results resultFiles) (*child, error) {
	page, files, err := results.forProgram(h.Inputs)
	if err != nil {
		return nil, fmt.Errorf("hard task %s: %w", h.Name, err)
	}
	defer closeAll(files)
	c, err := startChild(h, files)
	if err != nil {
		return nil, fmt.Errorf("hard task %s: %w", h.Name, err)
	}
	c.page = page
	if err := c.pinWhenReady(cpu); err != nil {
		c.stop()
		return nil, fmt.Errorf("hard task %s: %w", h.Name, err)
	}
	return c, nil
}

// startChild starts a program in its own process group, with its socket on descriptor 3 and the files after it.
func startChild(h *config.Hard, files []*os.File) (*child, error) {
	cmd := userproc.Command(h.Command, "", wire.InputsVariable+"="+strings.Join(h.Inputs, "\n"))
	pidfd := -1
	cmd.SysProcAttr.PidFD = &pidfd
	socket, theirs, err := userproc.NewSocket()
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	lifeline, err := userproc.Start(cmd, slices.Concat([]*os.File{theirs}, files)...)
	if err != nil {
		_ = unix.Close(socket)
		return nil, err
	}

	ctx, cancel := context.WithCancel(context.Background())
	c := &child{
		program:     program{tid: cmd.Process.Pid, meter: rt.OpenThreadMeter(cmd.Process.Pid), socket: socket, pidfd: pidfd},
		cmd:         cmd,
		lifeline:    lifeline,
		stopWatcher: cancel,
	}
	c.watcher.Go(func() { c.killOnceDismissed(ctx) })
	return c, nil
}

func (c *child) pinWhenReady(cpu int) error {
	ready := c.readableBy(time.Now().Add(readyWithin)) && c.awaitAnswer(0)
	if !ready {
		return errors.New("its program did not write a byte to descriptor 3 to say that it is ready")
	}
	return rt.Pin(c.tid, cpu)
}

// readableBy reports whether the socket has data, or has been closed, before a deadline. It is for goroutines other
// than a dispatcher's: unlike [program.poll], it tells Go's scheduler that it waits.
func (c *child) readableBy(deadline time.Time) bool {
	for time.Now().Before(deadline) {
		fds := []unix.PollFd{{Fd: int32(c.socket), Events: unix.POLLIN}}
		timeout := int(time.Until(deadline).Milliseconds()) + 1
		if n, _ := unix.Poll(fds, timeout); n > 0 {
			return true
		}
	}
	return false
}

// killOnceDismissed kills a program that stays on after its task has been removed. A dispatcher can wake no goroutine,
// so this polls. It uses a ticker, because each [rt.Sleep] would leave garbage that this process never collects.
func (c *child) killOnceDismissed(ctx context.Context) {
	tick := time.NewTicker(exitWithin)
	defer tick.Stop()
	for !c.dismissed.Load() {
		select {
		case <-tick.C:
		case <-ctx.Done():
			return
		}
	}
	if rt.Sleep(ctx, exitWithin) {
		userproc.Kill(c.cmd)
	}
}

// stop gives the program a moment to exit, and then kills it and its children. No dispatcher may be using it.
func (c *child) stop() {
	c.stopWatcher()
	c.watcher.Wait()
	c.setClass(rt.UnprivilegedHigh) // At idle priority it might get no CPU time in which to exit.
	_ = unix.Shutdown(c.socket, unix.SHUT_WR)
	deadline := time.Now().Add(exitWithin)
	for !c.dead && c.readableBy(deadline) {
		c.awaitAnswer(0)
	}
	userproc.Kill(c.cmd)
	_ = c.cmd.Wait()
	_ = unix.Close(c.socket)
	_ = unix.Close(c.pidfd)
	c.meter.Close()
	c.lifeline.Close()
}
