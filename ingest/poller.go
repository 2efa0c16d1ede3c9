package ingest

import (
	"context"
	"encoding/binary"
	"errors"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// Poller receives for any number of RTP sources on one goroutine, so that its owner can give that goroutine a CPU and a
// priority. Their sinks are called from that goroutine.
type Poller struct {
	epollFD int
	// wakeFD is an eventfd that interrupts the wait for packets. It is edge-triggered, so it never has to be read.
	wakeFD int

	// mu guards the fields below, and every port in ports with its session.
	mu sync.Mutex
	// ports has each port under the descriptor of its RTP socket, and again under that of its RTCP socket.
	ports map[int32]*port
	// batch is large, so it is made only when the first port is added. All the ports share it.
	batch *batch
	// nextTimer is no later than any port's deadline. It is zero if there is none.
	nextTimer time.Time
}

// NewPoller returns a Poller, which does nothing until Run is called.
func NewPoller() (*Poller, error) {
	epollFD, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	p := &Poller{epollFD: epollFD, ports: map[int32]*port{}}
	p.wakeFD, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err == nil {
		err = p.control(unix.EPOLL_CTL_ADD, p.wakeFD, unix.EPOLLIN|unix.EPOLLET)
	}
	if err != nil {
		p.Close()
		return nil, os.NewSyscallError("eventfd", err)
	}
	return p, nil
}

// Close frees the Poller. Its own Run, and that of each of its sources, must have returned.
func (p *Poller) Close() {
	_ = unix.Close(p.epollFD)
	_ = unix.Close(p.wakeFD)
	// A second Close must not close descriptors that have since been reused.
	p.epollFD = -1
	p.wakeFD = -1
}

// Run receives until ctx is done. After each round of the sockets it calls between, if that is not nil. By pausing
// there, the caller trades latency for larger batches.
func (p *Poller) Run(ctx context.Context, between func()) error {
	woken := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		p.wake()
		close(woken)
	})
	defer func() {
		// A wake-up that has begun must finish before the caller can close its descriptor.
		if !stop() {
			<-woken
		}
	}()

	const maxEvents = 128
	events := make([]unix.EpollEvent, maxEvents)
	timeoutMillis := 0
	for ctx.Err() == nil {
		n, err := unix.EpollWait(p.epollFD, events, timeoutMillis)
		if errors.Is(err, unix.EINTR) {
			n = 0
		} else if err != nil {
			return os.NewSyscallError("epoll_wait", err)
		}
		timeoutMillis = p.serveRound(events[:n])
		if between != nil {
			between()
		}
	}
	return nil
}

// serveRound reads the ready sockets and runs the timers that are due. It returns the timeout for the next epoll_wait.
func (p *Poller) serveRound(ready []unix.EpollEvent) (timeoutMillis int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, event := range ready {
		// There is no port for wakeFD, or for a socket that has been removed since the wait.
		if port := p.ports[event.Fd]; port != nil {
			port.read(p, int(event.Fd))
			p.nextTimer = earliest(p.nextTimer, port.deadline())
		}
	}
	now := time.Now()
	if isDue(p.nextTimer, now) {
		p.tickPorts(now)
	}
	if p.nextTimer.IsZero() {
		const waitForever = -1
		return waitForever
	}
	// The timeout is rounded up, so that the timer is due when the wait ends.
	remaining := max(p.nextTimer.Sub(now), 0)
	return int(remaining.Milliseconds()) + 1
}

// tickPorts runs the timers of every port, and works out nextTimer afresh. The caller holds mu.
func (p *Poller) tickPorts(now time.Time) {
	p.nextTimer = time.Time{}
	for fd, port := range p.ports {
		if int(fd) != port.rtp.fd {
			continue // This is the port's second entry.
		}
		port.tick(p, now)
		p.nextTimer = earliest(p.nextTimer, port.deadline())
	}
}

// wake makes Run begin a round.
func (p *Poller) wake() {
	var increment [8]byte
	binary.NativeEndian.PutUint64(increment[:], 1)
	_, _ = unix.Write(p.wakeFD, increment[:]) // This fails only if a wake-up is pending already.
}

// control calls epoll_ctl(2).
func (p *Poller) control(op, fd int, events uint32) error {
	return unix.EpollCtl(p.epollFD, op, fd, &unix.EpollEvent{Events: events, Fd: int32(fd)})
}

// add starts to serve a port.
func (p *Poller) add(port *port) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.batch == nil {
		p.batch = newBatch()
	}
	for _, s := range port.sockets() {
		if err := p.control(unix.EPOLL_CTL_ADD, s.fd, unix.EPOLLIN); err != nil {
			return os.NewSyscallError("epoll_ctl", err)
		}
		p.ports[int32(s.fd)] = port
	}
	p.nextTimer = earliest(p.nextTimer, port.deadline())
	p.wake() // Run may be waiting with a timeout that is now too long.
	return nil
}

// remove reads what has already arrived for a port, and then stops serving it.
func (p *Poller) remove(port *port) {
	p.mu.Lock()
	defer p.mu.Unlock()
	port.read(p, port.rtp.fd)
	for _, s := range port.sockets() {
		_ = p.control(unix.EPOLL_CTL_DEL, s.fd, 0) // This fails only if add did.
		delete(p.ports, int32(s.fd))
	}
}
