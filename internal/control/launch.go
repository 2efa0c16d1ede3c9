package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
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

var errNotReady = errors.New("its program did not write a byte to descriptor 3 to say that it is ready")

// child is the processes of a user's program. The one that mpsd starts may be a wrapper, and not the one that does the
// jobs. It is reaped only by close, so its ID stays that of the process group until then.
type child struct {
	program
	cmd      *exec.Cmd
	lifeline *os.File
	// startedFD is the pidfd of the process that was started, or -1.
	startedFD int
	// inode identifies the program's end of the socket.
	inode uint64
}

// launch starts a task's program, waits until it is ready, and pins the thread that does its jobs to a CPU. The program
// is killed if the calling thread ends, so the caller must be locked to that.
func launch(ctx context.Context, h *config.Hard, cpu int, memory *programMemory) (*child, error) {
	c, err := startChild(h, memory)
	if err != nil {
		return nil, err
	}
	if err := c.getReady(ctx, cpu); err != nil {
		defer c.close()
		return nil, fmt.Errorf("%w (%s)", err, c.stop())
	}
	return c, nil
}

// startChild starts a program in its own process group, with its socket on descriptor 3 and its memory after that.
func startChild(h *config.Hard, memory *programMemory) (*child, error) {
	ours, theirs, err := userproc.NewSocket()
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	// Neither of these calls can fail on a new socket.
	_ = unix.SetsockoptInt(ours, unix.SOL_SOCKET, unix.SO_PASSCRED, 1)
	var file unix.Stat_t
	_ = unix.Fstat(int(theirs.Fd()), &file)

	c := &child{program: program{socket: ours, pidfd: -1, page: memory.page}, startedFD: -1, inode: file.Ino}
	c.cmd = userproc.Command(h.Command, "", wire.InputsVariable+"="+strings.Join(h.Inputs, "\n"))
	c.cmd.SysProcAttr.PidFD = &c.startedFD
	if c.lifeline, err = userproc.Start(c.cmd, slices.Concat([]*os.File{theirs}, memory.files)...); err != nil {
		_ = unix.Close(ours)
		return nil, err
	}
	return c, nil
}

func (c *child) getReady(ctx context.Context, cpu int) error {
	keepWaiting := context.AfterFunc(ctx, c.hangUp)
	writer, ready := c.readFirstByte()
	if !keepWaiting() || !ready {
		return errNotReady
	}
	c.tid = findJobThread(c.cmd.Process.Pid, writer, c.inode)
	c.meter = rt.OpenThreadMeter(c.tid)
	c.pid = cmp.Or(rt.ProcessOf(c.tid), writer)
	c.pidfd, _ = unix.PidfdOpen(c.pid, 0) // After an error this is -1, and the socket alone shows the program's death.
	if err := rt.Pin(c.tid, cpu); err != nil {
		return fmt.Errorf("the thread that does its jobs %w", err)
	}
	return nil
}

// readFirstByte waits for the byte by which a program says that it is ready, and returns the process that wrote it.
func (c *child) readFirstByte() (writer int, ok bool) {
	// A wrapper may leave the program in the background, so the end of the process that was started means nothing yet.
	awaitAny(time.Now().Add(readyWithin), unix.PollFd{Fd: int32(c.socket), Events: unix.POLLIN})
	control := make([]byte, unix.CmsgSpace(unix.SizeofUcred))
	n, controlSize, _, _, err := unix.Recvmsg(c.socket, make([]byte, longestAnswer), control, unix.MSG_DONTWAIT)
	if err != nil || n == 0 {
		return 0, false
	}
	_ = unix.SetsockoptInt(c.socket, unix.SOL_SOCKET, unix.SO_PASSCRED, 0) // It would slow down every answer.
	messages, _ := unix.ParseSocketControlMessage(control[:controlSize])
	for i := range messages {
		if sender, err := unix.ParseUnixCredentials(&messages[i]); err == nil {
			writer = int(sender.Pid)
		}
	}
	return cmp.Or(writer, c.cmd.Process.Pid), true
}

// awaitEnd returns when the program has exited, or either end of the socket has been shut down. It reads nothing, so a
// dispatcher may be using the program meanwhile.
func (c *child) awaitEnd() {
	awaitAny(time.Time{}, unix.PollFd{Fd: int32(c.socket), Events: unix.POLLRDHUP}, exitOf(c.pidfd))
}

// stop gives the program a moment to exit, and then kills it and its children. It returns how the process that was
// started has ended. No dispatcher may be using the program.
func (c *child) stop() (ending string) {
	if _, gone := c.meter.Stats(); c.tid != 0 && !gone {
		c.setClass(rt.UnprivilegedHigh) // At idle priority it might get no CPU time in which to exit.
	}
	_ = unix.Shutdown(c.socket, unix.SHUT_WR)
	deadline := time.Now().Add(exitWithin)
	if c.pidfd >= 0 {
		awaitAny(deadline, exitOf(c.pidfd))
	}
	awaitAny(deadline, exitOf(c.startedFD))
	ending = cmp.Or(rt.ExitReason(c.cmd.Process.Pid), "it had to be killed")

	_ = unix.PidfdSendSignal(c.pidfd, unix.SIGKILL, nil, 0) // It has usually gone, but may have left the group.
	userproc.Kill(c.cmd)
	c.hangUp()
	return ending
}

// close frees what is left of a program that has been stopped.
func (c *child) close() {
	_ = c.cmd.Wait()
	c.lifeline.Close()
	c.meter.Close()
	for _, fd := range []int{c.socket, c.pidfd, c.startedFD} {
		_ = unix.Close(fd)
	}
}

// hangUp wakes whatever waits on the socket.
func (c *child) hangUp() { _ = unix.Shutdown(c.socket, unix.SHUT_RDWR) }

func exitOf(pidfd int) unix.PollFd { return unix.PollFd{Fd: int32(pidfd), Events: unix.POLLIN} }

// awaitAny waits for one of the events, or until a deadline that is not zero. It is for goroutines other than a
// dispatcher's: unlike [program.poll], it tells Go's scheduler that it waits.
func awaitAny(deadline time.Time, events ...unix.PollFd) {
	for {
		timeout := -1
		if !deadline.IsZero() {
			timeout = max(int(time.Until(deadline).Milliseconds())+1, 0)
		}
		if _, err := unix.Poll(events, timeout); !errors.Is(err, unix.EINTR) {
			return
		}
	}
}
