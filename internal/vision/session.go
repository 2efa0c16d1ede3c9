package vision

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.org/mpsd/internal/lease"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/sampling"
	"example.org/mpsd/internal/wire"
)

// excuseFor is how often a job that is past its timeout is looked at again.
const excuseFor = 100 * time.Millisecond

// errHung marks a program that has not answered in time.
var errHung = errors.New("its program has hung")

// session is the conversation with one run of a program. The task's goroutine greets it, and a lane's worker then has
// it for each job.
type session struct {
	peer    *wire.Peer
	lender  *lease.Lender
	results *wire.Results
	// trigger releases the task's sporadic task, with the time of the cause.
	trigger func(cause time.Duration)

	jobTimeout time.Duration
	// fail ends the session. That hangs up on the program, and so ends any read.
	fail context.CancelCauseFunc
	// excused reports whether a job that is past its timeout has only been kept waiting for the CPU.
	excused func() bool
}

// greet returns when the program has asked for its first picture.
func (s *session) greet(limit time.Duration) error {
	watchdog := time.AfterFunc(limit, func() {
		s.fail(fmt.Errorf("%w: it asked for no picture within %v of its start", errHung, limit))
	})
	defer watchdog.Stop()
	if _, err := s.peer.ReadHello(); err != nil { // The configuration says which pictures the program gets.
		return err
	}
	if err := s.peer.Send(&wire.Reply{Kind: wire.Ready}, nil); err != nil {
		return err
	}
	request, _, err := s.peer.ReadRequest()
	if err == nil && request.Op != wire.Next {
		return errors.New("it published a result before it had a picture")
	}
	return err
}

// runJob lends the job's picture, and publishes the program's results until it asks for the next one.
func (s *session) runJob(job sampling.Job) error {
	reply, file, err := s.lender.Lend(job.Picture, job.Skipped)
	defer s.lender.GiveBackOldest() // A task holds only one.
	if err != nil {
		return err
	}
	stopWatching := s.watchJob()
	defer stopWatching()
	if err := s.peer.Send(&reply, file); err != nil {
		return err
	}

	stamp := wire.Stamp{Arrival: time.Duration(reply.Arrival), Timestamp: reply.Timestamp}
	// Every trigger interrupts a dispatcher. So a job's first is sent at once, and all its others together at its end.
	triggers := 0
	for {
		request, result, err := s.peer.ReadRequest()
		if err != nil || request.Op == wire.Next {
			if triggers > 1 {
				s.trigger(stamp.Arrival)
			}
			return err
		}
		stamp.Published = rt.Now()
		s.results.Publish(result, stamp)
		if request.Op == wire.PublishAndTrigger {
			if triggers == 0 {
				s.trigger(stamp.Arrival)
			}
			triggers++
		}
	}
}

// watchJob fails the session if the job that begins now hangs.
func (s *session) watchJob() (stop func()) {
	ended := make(chan struct{})
	timer := time.AfterFunc(s.jobTimeout, func() {
		for excused := true; excused; {
			excused = s.excused()
			select {
			case <-ended:
				return
			case <-time.After(min(s.jobTimeout, excuseFor)):
			}
		}
		s.fail(fmt.Errorf("%w: a job took over %v, which is its timeout", errHung, s.jobTimeout))
	})
	return func() {
		timer.Stop()
		close(ended)
	}
}
