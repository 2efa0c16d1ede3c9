// Package readers serves pictures to local programs on a Unix socket. A reader asks, and is lent the newest picture
// that it has not seen. Nothing is pushed or queued, so no reader can hold up a decoder or another reader.
package readers

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/picture"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/sampling"
	"example.org/mpsd/internal/wire"
	"example.org/mpsd/memregions"
)

const (
	// linger is how long readers get to fetch their last pictures when the run ends.
	linger = 250 * time.Millisecond
	// acceptPause is the wait after a failure to accept, such as a lack of descriptors.
	acceptPause = 100 * time.Millisecond
)

// Options are what a Server works with.
type Options struct {
	// Find returns the feed of the stream with a name, or an error that says which streams there are.
	Find     func(stream string) (*picture.Feed, error)
	Memory   *memregions.Regions
	Samplers *sampling.Group
}

// Server is safe for concurrent use.
type Server struct {
	opt      Options
	listener *net.UnixListener
	// places holds a token for each connection.
	places    chan struct{}
	stop      context.CancelFunc
	accepting sync.WaitGroup
	sessions  sync.WaitGroup
}

// Serve takes over a listener, and serves it until [Server.Close].
func Serve(listener *net.UnixListener, opt Options) *Server {
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{opt: opt, listener: listener, places: make(chan struct{}, config.MaxReaders), stop: stop}
	s.accepting.Go(func() { s.accept(ctx) })
	return s
}

func (s *Server) accept(ctx context.Context) {
	for {
		conn, err := s.listener.AcceptUnix()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			rt.Sleep(ctx, acceptPause)
			continue
		}
		select {
		case s.places <- struct{}{}:
			s.sessions.Go(func() {
				defer func() { <-s.places }()
				serve(ctx, conn, &s.opt)
			})
		default:
			full := admission.Refusef("it would be over the limit of %d readers", config.MaxReaders)
			wire.NewPeer(conn).SendLast(wire.Refused, full)
			conn.Close()
		}
	}
}

// Close tells every reader that there are no more pictures, and returns once all their memory is free.
func (s *Server) Close() {
	_ = s.listener.Close() // The socket itself stays, because the control process has it too.
	s.accepting.Wait()
	timer := time.AfterFunc(linger, s.stop)
	defer timer.Stop()
	s.sessions.Wait()
	s.stop()
}
