package rt

import (
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// Waker lets a lane's thread wake a goroutine promptly.
//
// A channel would not do. Go keeps a goroutine that was woken through one on the waker's processor, and other threads
// sleep once before they take it from there. Under the media process's timer slack, that sleep lasts for milliseconds.
// A Waker goes through Go's network poller instead.
type Waker struct {
	event *os.File
	fd    int
	woken chan struct{}
	relay sync.WaitGroup
}

// NewWaker returns a waker, which must be closed.
func NewWaker() (*Waker, error) {
	fd, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, os.NewSyscallError("eventfd", err)
	}
	w := &Waker{event: os.NewFile(uintptr(fd), "waker"), fd: fd, woken: make(chan struct{}, 1)}
	w.relay.Go(func() {
		var count [8]byte
		for {
			if _, err := w.event.Read(count[:]); err != nil {
				return
			}
			select {
			case w.woken <- struct{}{}:
			default:
			}
		}
	})
	return w, nil
}

// Wake never blocks. It must not be called after Close.
func (w *Waker) Wake() {
	count := [8]byte{1}
	_, _ = unix.Write(w.fd, count[:]) // This fails only if wake-ups are waiting already.
}

// Woken gets a token soon after each call of Wake. Several calls may share one.
func (w *Waker) Woken() <-chan struct{} { return w.woken }

// Close frees the waker.
func (w *Waker) Close() {
	w.event.Close()
	w.relay.Wait()
}
