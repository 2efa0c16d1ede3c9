package readers

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/lease"
	"example.org/mpsd/internal/picture"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/wire"
)

const (
	helloWithin = 5 * time.Second
	// timeoutGap is the least time between two time-outs, so that a reader which polls cannot make the server spin.
	timeoutGap = time.Millisecond
	// recheckAfter is how long a request that is over waits at a time for a picture that is on its way.
	recheckAfter = 20 * time.Millisecond
)

var (
	errEnded     = errors.New("the stream has ended")
	errImpatient = errors.New("it asked for a picture while it was still waiting for one")
	errPublished = errors.New("only a vision task can publish a result")
)

// session serves one reader. A second goroutine reads its requests, so that its leaving is noticed at once.
type session struct {
	peer   *wire.Peer
	feed   *picture.Feed
	supply supply
	waker  *rt.Waker

	listening sync.WaitGroup
	// requests holds the timeout of a request that has not been taken up.
	requests chan time.Duration

	timer       *time.Timer
	lastTimeout time.Time
}

// serve returns when the reader has gone, or has been told why it must.
func serve(ctx context.Context, conn *net.UnixConn, opt *Options) {
	s := &session{peer: wire.NewPeer(conn), requests: make(chan time.Duration, 1), timer: time.NewTimer(time.Hour)}
	hello, err := s.awaitHello(ctx, conn)
	if err == nil {
		err = s.lendTo(ctx, hello, opt)
	}
	s.peer.SendLast(kindOf(err), err)
	conn.Close()
	s.listening.Wait()
}

func kindOf(err error) wire.Kind {
	switch {
	case errors.Is(err, errEnded), errors.Is(err, context.Canceled):
		return wire.End
	case errors.Is(err, registry.ErrNotFound):
		return wire.NotFound
	case errors.Is(err, admission.ErrRefused):
		return wire.Refused
	}
	return wire.Invalid
}

// lendTo reserves what a hello asks for, and then answers requests. It returns why it has stopped, and then holds
// nothing.
func (s *session) lendTo(ctx context.Context, hello wire.Hello, opt *Options) (err error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	if s.feed, err = opt.Find(hello.Stream); err != nil {
		return err
	}
	freed := make(chan struct{})
	defer close(freed)
	lender := lease.New(hello.View, opt.Memory)
	defer lender.Close()
	if err := reserveForNewest(lender, s.feed); err != nil {
		return err
	}
	if s.waker, err = rt.NewWaker(); err != nil {
		return err
	}
	defer s.waker.Close()

	s.supply = &originals{lender: lender, waker: s.waker}
	if hello.Converts() {
		if s.supply, err = newConversions(hello.Stream, lender, s.waker, opt.Samplers, fail); err != nil {
			return err
		}
	}
	defer s.supply.close()
	subscriber := &subscriber{Consumer: s.supply, lender: lender, fail: fail, freed: freed}
	s.feed.Subscribe(subscriber)
	defer s.feed.Unsubscribe(subscriber)

	s.listening.Go(func() { fail(s.listen()) })
	return s.run(ctx)
}

// subscriber is a session as its stream sees it, which is a [picture.Reader].
type subscriber struct {
	picture.Consumer
	lender *lease.Lender
	fail   func(error)
	freed  <-chan struct{}
}

func (s *subscriber) Held() int64 { return s.lender.Held() }

func (s *subscriber) Evict(reason error) <-chan struct{} {
	s.fail(admission.Refusef("its memory has gone to the stream's decoder: %w", reason))
	return s.freed
}

// reserveForNewest does nothing if the stream has no picture, whose size it could go by. The lender then reserves its
// memory when the first one comes.
func reserveForNewest(lender *lease.Lender, feed *picture.Feed) error {
	newest, ok := feed.Newest()
	if !ok {
		return nil
	}
	defer newest.Release()
	return lender.Reserve(newest)
}

func (s *session) awaitHello(ctx context.Context, conn *net.UnixConn) (wire.Hello, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, helloWithin, fmt.Errorf("it sent no hello within %v", helloWithin))
	defer cancel()
	stop := context.AfterFunc(ctx, func() { _ = conn.CloseRead() }) // The reader may have gone.
	hello, err := s.peer.ReadHello()
	if !stop() {
		return wire.Hello{}, context.Cause(ctx)
	}
	return hello, err
}

// listen passes on the reader's requests, and returns why it can read no more.
func (s *session) listen() error {
	for {
		request, _, err := s.peer.ReadRequest()
		if err != nil {
			return err
		}
		if request.Op != wire.Next {
			return errPublished
		}
		select {
		case s.requests <- time.Duration(request.Timeout):
		default:
			return errImpatient
		}
	}
}

// run answers requests, and returns why it has stopped.
func (s *session) run(ctx context.Context) error {
	err := s.peer.Send(&wire.Reply{Kind: wire.Ready}, nil)
	for err == nil {
		select {
		case timeout := <-s.requests:
			err = s.answer(ctx, timeout)
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	return err
}

// answer sends a picture or a time-out. A picture that is on its way wins over both the time-out and the stream's end.
func (s *session) answer(ctx context.Context, timeout time.Duration) error {
	var expired <-chan time.Time
	if timeout >= 0 {
		s.timer.Reset(max(timeout, time.Until(s.lastTimeout.Add(timeoutGap))))
		expired = s.timer.C
	}
	s.supply.request()
	loan, ok := s.await(ctx, expired, s.feed.Ended())
	for !ok && !s.supply.cancel() {
		s.timer.Reset(recheckAfter) // The picture's decoder may yet take it back.
		loan, ok = s.await(ctx, s.timer.C, nil)
	}
	if !ok {
		return s.giveUp()
	}
	return loan.send(s.peer)
}

// await returns the next loan, or reports false at a time or at the stream's end. The session's own end is a loan with
// an error.
func (s *session) await(ctx context.Context, expired <-chan time.Time, ended <-chan struct{}) (loan, bool) {
	for {
		if loan, ok := s.supply.collect(); ok {
			return loan, true
		}
		select {
		case <-s.waker.Woken():
		case <-ctx.Done():
			return loan{err: context.Cause(ctx)}, true
		case <-expired:
			return loan{}, false
		case <-ended:
			return loan{}, false
		}
	}
}

// giveUp ends a request for which there is no picture.
func (s *session) giveUp() error {
	select {
	case <-s.feed.Ended():
		return errEnded
	default:
		s.lastTimeout = time.Now()
		return s.peer.Send(&wire.Reply{Kind: wire.Timeout}, nil)
	}
}
