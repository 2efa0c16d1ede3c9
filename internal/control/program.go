package control

import (
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
)

const (
	inboxPoll = time.Millisecond // while a program runs, the bell cannot be heard
	hungAfter = time.Second
)

type result uint8

const (
	running result = iota
	done
	failed
)

// program is the dispatcher's end of a user's hard task. One byte on a socket
// releases a job, and one byte back ends it. The program's main thread is in a
// real-time class only inside run, so whatever it does harms no other task.
type program struct {
	pid, fd  int
	pidfd    int // shows its death even while a child of its own holds fd; -1 before Linux 5.3
	realtime bool

	released bool          // for the current job
	owing    time.Duration // when the byte was sent that has had no answer, or 0
	dead     bool

	dismissed atomic.Bool
}

// run lets the program work until the job ends, its cost is used up, the time
// is up or a message comes. Time that it spends blocked counts as cost.
func (p *program) run(left *time.Duration, until time.Duration, lane *shm.Lane, record *shm.Task) result {
	if p.dead {
		return failed
	}
	p.apply(rt.Program)
	defer p.apply(rt.Withdrawn)
	for {
		start := rt.Now()
		if p.owing == 0 {
			p.released, p.owing = true, start
			p.send()
		}
		answered := p.await(min(until-start, *left, inboxPoll))
		now := rt.Now()
		*left -= now - start
		switch {
		case p.dead:
			record.SetState(shm.TaskDead)
			return failed
		case answered && p.released:
			record.SetState(shm.TaskRunning)
			return done
		case *left <= 0:
			record.Overruns.Add(1)
			if !answered && !p.released && now-p.owing > hungAfter {
				record.SetState(shm.TaskHung)
			}
			return failed
		case now >= until || !lane.Inbox.Empty():
			return running
		}
	}
}

func (p *program) apply(class rt.Class) {
	if p.realtime {
		class.Apply(p.pid)
	}
}

func (p *program) send() {
	release := byte('\n')
	_, _, _ = unix.RawSyscall6(unix.SYS_SENDTO, uintptr(p.fd), uintptr(unsafe.Pointer(&release)), 1, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL, 0, 0) // await sees a failure
}

// await reports whether the program answered within the limit.
func (p *program) await(limit time.Duration) bool {
	polls := [2]unix.PollFd{{Fd: int32(p.fd), Events: unix.POLLIN}, {Fd: int32(p.pidfd), Events: unix.POLLIN}}
	timeout := unix.NsecToTimespec(int64(max(limit, 0)))
	_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&polls)), uintptr(len(polls)), uintptr(unsafe.Pointer(&timeout)), 0, 0, 0) // a failure leaves no events
	if polls[0].Revents == 0 {
		p.dead = polls[1].Revents != 0
		return false
	}
	var answer [16]byte
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(p.fd), uintptr(unsafe.Pointer(&answer)), uintptr(len(answer)), unix.MSG_DONTWAIT, 0, 0)
	if errno == unix.EAGAIN {
		return false
	}
	p.owing, p.dead = 0, errno != 0 || n == 0
	return !p.dead
}

// dismiss tells the program to exit, by ending its input.
func (p *program) dismiss() {
	p.dismissed.Store(true)
	_, _, _ = unix.RawSyscall(unix.SYS_SHUTDOWN, uintptr(p.fd), unix.SHUT_RDWR, 0)
}
