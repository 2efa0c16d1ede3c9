package ingest

import (
	"context"
	"errors"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// Poller receives for any number of RTP sources on one goroutine, so that its
// owner can give that goroutine a CPU and a priority. Their sinks are called
// from it.
type Poller struct {
	epoll, wake int

	mu        sync.Mutex
	ports     map[int32]*port // by descriptor, for RTP and for RTCP
	batch     *batch
	nextTimer time.Time
}

// NewPoller returns a Poller that does nothing until Run.
func NewPoller() (*Poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	p := &Poller{epoll: epoll, ports: map[int32]*port{}}
	if p.wake, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK); err == nil {
		err = p.watch(unix.EPOLL_CTL_ADD, p.wake, unix.EPOLLIN|unix.EPOLLET)
	}
	if err != nil {
		p.Close()
		return nil, os.NewSyscallError("eventfd", err)
	}
	return p, nil
}

// Close frees the Poller, after Run and all its sources have returned.
func (p *Poller) Close() {
	_ = unix.Close(p.epoll)
	_ = unix.Close(p.wake)
	p.epoll, p.wake = -1, -1
}

// Run receives until ctx is done. It calls between, if not nil, after each
// round of the sockets; by pausing there the caller trades latency for larger
// batches.
func (p *Poller) Run(ctx context.Context, between func()) error {
	woken := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		p.interrupt()
		close(woken)
	})
	defer func() {
		if !stop() {
			<-woken
		}
	}()
	events := make([]unix.EpollEvent, 128)
	for timeout := 0; ctx.Err() == nil; {
		n, err := unix.EpollWait(p.epoll, events, timeout)
		if err != nil && !errors.Is(err, unix.EINTR) {
			return os.NewSyscallError("epoll_wait", err)
		}
		timeout = p.round(events[:max(n, 0)])
		if between != nil {
			between()
		}
	}
	return nil
}

// round serves the ready sockets and the timers, and returns the milliseconds
// until the next timer.
func (p *Poller) round(events []unix.EpollEvent) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, e := range events {
		if port := p.ports[e.Fd]; port != nil {
			port.read(p, int(e.Fd))
			p.nextTimer = earliest(p.nextTimer, port.deadline())
		}
	}
	now := time.Now()
	if !p.nextTimer.IsZero() && !now.Before(p.nextTimer) {
		p.nextTimer = time.Time{}
		for fd, port := range p.ports {
			if int(fd) == port.rtp.fd {
				port.tick(p, now)
				p.nextTimer = earliest(p.nextTimer, port.deadline())
			}
		}
	}
	if p.nextTimer.IsZero() {
		return -1
	}
	return int(max(p.nextTimer.Sub(now), 0)/time.Millisecond) + 1
}

func (p *Poller) interrupt() {
	_, _ = unix.Write(p.wake, []byte{1, 0, 0, 0, 0, 0, 0, 0}) // fails only if a wake-up is pending
}

func (p *Poller) watch(op, fd int, events uint32) error {
	return unix.EpollCtl(p.epoll, op, fd, &unix.EpollEvent{Events: events, Fd: int32(fd)})
}

func (p *Poller) add(port *port) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.batch == nil {
		p.batch = newBatch()
	}
	for _, s := range port.sockets() {
		if err := p.watch(unix.EPOLL_CTL_ADD, s.fd, unix.EPOLLIN); err != nil {
			return os.NewSyscallError("epoll_ctl", err)
		}
		p.ports[int32(s.fd)] = port
	}
	p.nextTimer = earliest(p.nextTimer, port.deadline())
	p.interrupt()
	return nil
}

// remove reads what has already arrived, and then lets the port go.
func (p *Poller) remove(port *port) {
	p.mu.Lock()
	defer p.mu.Unlock()
	port.read(p, port.rtp.fd)
	for _, s := range port.sockets() {
		_ = p.watch(unix.EPOLL_CTL_DEL, s.fd, 0) // fails only if add did
		delete(p.ports, int32(s.fd))
	}
}
