package control

import (
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/wire"
)

const (
	// inboxPoll is how often a dispatcher looks at its inbox while a program runs. It then waits on the program's
	// socket, where a signal of the lane's event count cannot wake it.
	inboxPoll = time.Millisecond
	// hungAfter is how long a program may leave a release unanswered before it is reported as hung.
	hungAfter = time.Second
)

// program is the dispatcher's end of a user's hard task. One byte on a socket
// releases a job, and one byte back ends it. The program's main thread is in a
// real-time class only inside run, so whatever it does harms no other task.
//
// Its methods are on the hard path, and so make raw system calls, of which Go's scheduler is not told.
type program struct {
	pid    int
	socket int
	// pidfd shows the program's death even while a child of its own holds the socket. It is -1 before Linux 5.3.
	pidfd int
	// realtime is true if this process has the privilege to change the program's class.
	realtime bool

	// current is the job that the program is running for, and page is where the program learns of it.
	current jobTimes
	page    *wire.Job

	// released is true once the current job's byte has been sent. After an overrun it stays false until the program
	// has answered for the earlier job, so at most one release is ever unanswered.
	released bool
	// unansweredSince is when the unanswered release was sent, or 0 if there is none.
	unansweredSince time.Duration
	// dead is true once the program has exited or closed its socket.
	dead bool

	// dismissed tells [child.killOnceDismissed] that the task has been removed.
	dismissed atomic.Bool
}

// jobTimes is what a program is told of a job.
type jobTimes struct {
	number            uint64
	release, deadline time.Duration
}

// run lets the program work until the job ends, costLeft is used up, the given time comes or a message arrives. It
// takes the time that has passed from costLeft, so time that the program spends blocked counts as cost.
func (p *program) run(costLeft *time.Duration, until time.Duration, inbox *shm.Inbox, record *shm.Task) jobResult {
	if p.dead {
		return jobFailed
	}
	p.setClass(rt.Program)
	defer p.setClass(rt.Withdrawn)
	for {
		start := rt.Now()
		if p.unansweredSince == 0 {
			p.release(start)
		}
		answered := p.awaitAnswer(min(until-start, *costLeft, inboxPoll))
		now := rt.Now()
		*costLeft -= now - start
		switch {
		case p.dead:
			record.SetState(shm.TaskDead)
			return jobFailed
		case answered && p.released:
			record.SetState(shm.TaskRunning)
			return jobDone
		case *costLeft <= 0:
			record.Overruns.Add(1)
			stillInEarlierJob := !answered && !p.released
			if stillInEarlierJob && now-p.unansweredSince > hungAfter {
				record.SetState(shm.TaskHung)
			}
			return jobFailed
		case now >= until || !inbox.Empty():
			return jobPaused
		}
	}
}

func (p *program) setClass(class rt.Class) {
	if p.realtime {
		class.Apply(p.pid)
	}
}

// release sends the byte that starts the current job. If that fails, awaitAnswer finds out.
func (p *program) release(now time.Duration) {
	p.released = true
	p.unansweredSince = now
	p.page.Number.Store(p.current.number)
	p.page.Release.Store(int64(p.current.release))
	p.page.Deadline.Store(int64(p.current.deadline))
	newline := byte('\n')
	_, _, _ = unix.RawSyscall6(unix.SYS_SENDTO,
		uintptr(p.socket), uintptr(unsafe.Pointer(&newline)), 1, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL, 0, 0)
}

// awaitAnswer reports whether the program answered within the limit. It also notices the program's death.
func (p *program) awaitAnswer(limit time.Duration) bool {
	readable, exited := p.poll(limit)
	if !readable {
		p.dead = exited
		return false
	}
	var answer [16]byte // A program that writes a few bytes at once has still given one answer.
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM,
		uintptr(p.socket), uintptr(unsafe.Pointer(&answer)), uintptr(len(answer)), unix.MSG_DONTWAIT, 0, 0)
	if errno == unix.EAGAIN {
		return false
	}
	p.unansweredSince = 0
	p.dead = errno != 0 || n == 0
	return !p.dead
}

// poll waits, for at most the limit, until the socket can be read or the program has exited. If the call fails, it
// reports neither.
func (p *program) poll(limit time.Duration) (readable, exited bool) {
	fds := [...]unix.PollFd{
		{Fd: int32(p.socket), Events: unix.POLLIN},
		{Fd: int32(p.pidfd), Events: unix.POLLIN},
	}
	timeout := unix.NsecToTimespec(int64(max(limit, 0)))
	_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL,
		uintptr(unsafe.Pointer(&fds)), uintptr(len(fds)), uintptr(unsafe.Pointer(&timeout)), 0, 0, 0)
	return fds[0].Revents != 0, fds[1].Revents != 0
}

// dismiss tells the program to exit, by ending its input.
func (p *program) dismiss() {
	p.dismissed.Store(true)
	_, _, _ = unix.RawSyscall(unix.SYS_SHUTDOWN, uintptr(p.socket), unix.SHUT_RDWR, 0)
}
