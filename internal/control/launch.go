package control

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
)

const (
	readyWithin = 10 * time.Second
	exitWithin  = 500 * time.Millisecond
)

// child is a user's program. It is reaped only at the end, so that its process
// ID cannot pass to another process while a dispatcher still uses it.
type child struct {
	program
	cmd          *exec.Cmd
	stopWatching func()
}

// launch starts a program with its socket on descriptor 3, waits for its first
// byte, and pins its main thread.
func launch(h *config.Hard, cpu int) (_ *child, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("hard task %s: %w", h.Name, err)
		}
	}()
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	pidfd := -1
	theirs := os.NewFile(uintptr(fds[1]), "task")
	cmd := exec.Command(h.Command[0], h.Command[1:]...)
	cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = os.Stderr, os.Stderr, []*os.File{theirs}
	cmd.Env = config.WithoutSecrets(os.Environ())
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL, PidFD: &pidfd}
	err = cmd.Start()
	_ = theirs.Close()
	if err != nil {
		_ = unix.Close(fds[0])
		return nil, err
	}
	c := &child{program: program{pid: cmd.Process.Pid, fd: fds[0], pidfd: pidfd}, cmd: cmd}
	c.watchDismissal()
	if !c.readable(readyWithin) || !c.await(0) {
		err = errors.New("its program did not write a byte to descriptor 3 to say that it is ready")
	} else {
		err = rt.Pin(c.pid, cpu)
	}
	if err != nil {
		c.stop()
		return nil, err
	}
	return c, nil
}

// watchDismissal kills a program that stays on after its task has been removed.
// A dispatcher can wake no goroutine, so this polls, on a ticker because each
// [rt.Sleep] would leave garbage that this process never collects.
func (c *child) watchDismissal() {
	ctx, cancel := context.WithCancel(context.Background())
	var watcher sync.WaitGroup
	watcher.Go(func() {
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
			c.kill()
		}
	})
	c.stopWatching = func() {
		cancel()
		watcher.Wait()
	}
}

func (c *child) kill() {
	_ = unix.Kill(-c.pid, unix.SIGKILL)
	_ = c.cmd.Process.Kill() // in case it has left its group
}

func (c *child) readable(limit time.Duration) bool {
	for until := time.Now().Add(limit); time.Now().Before(until); {
		if n, _ := unix.Poll([]unix.PollFd{{Fd: int32(c.fd), Events: unix.POLLIN}}, int(time.Until(until).Milliseconds())+1); n > 0 {
			return true
		}
	}
	return false
}

// stop gives the program a moment to exit, and then kills it and its children.
func (c *child) stop() {
	c.stopWatching()
	c.apply(rt.UnprivilegedHigh)
	_ = unix.Shutdown(c.fd, unix.SHUT_WR)
	for until := time.Now().Add(exitWithin); !c.dead && c.readable(time.Until(until)); {
		c.await(0)
	}
	c.kill()
	_ = c.cmd.Wait()
	_ = unix.Close(c.fd)
	_ = unix.Close(c.pidfd)
}
