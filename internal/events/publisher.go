// Package events delivers events off the decode path. Making an event's still, and waiting for the hard task that it
// triggered, both take longer than a worker can spare.
package events

import (
	"context"
	"slices"
	"time"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
)

// Capacity is how many events can be raised at once. It lets every stream raise one of each of its four kinds at the
// same instant, as when a switch loses power.
const Capacity = 4 * config.MaxStreams

// pollEvery is how often a triggered job is looked at. Its dispatcher cannot wake anyone when it ends.
const pollEvery = time.Millisecond

// Job is the job of a hard task that an event has triggered.
type Job interface {
	// Reaction returns the time from the event's cause to the end of the job, once the job has met its deadline.
	Reaction() (reaction time.Duration, ended bool)
	// Patience returns how long it is worth waiting for that.
	Patience() time.Duration
}

// Pending is an event that may still need its still and its reaction time.
type Pending struct {
	report.Event
	// Picture, if not nil, becomes the event's still.
	Picture *framebuf.Picture
	// Job, if not nil, gives the event's reaction time.
	Job Job

	giveUpAt time.Time
}

// Options connect a Publisher to its surroundings. Its one goroutine calls them all.
type Options struct {
	// Still encodes a picture as a JPEG.
	Still func(*framebuf.Image) ([]byte, error)
	// Deliver receives the finished events, in the order in which they were raised.
	Deliver func(report.Event)
	Log     func(format string, args ...any)
}

// Publisher completes events and delivers them. Raise is safe for concurrent use.
type Publisher struct {
	opt    Options
	raised chan *Pending
	// backlog holds the events that Run has taken in and not yet delivered, at most Capacity of them.
	backlog []*Pending
}

// NewPublisher returns a publisher that keeps events until [Publisher.Run] is called.
func NewPublisher(opt Options) *Publisher {
	return &Publisher{opt: opt, raised: make(chan *Pending, Capacity)}
}

// Raise queues an event, and reports whether there was room. It never blocks, and either way it takes over the
// reference to the event's picture.
func (p *Publisher) Raise(e Pending) bool {
	if e.Job != nil {
		e.giveUpAt = time.Now().Add(e.Job.Patience())
	}
	select {
	case p.raised <- &e:
		return true
	default:
		if e.Picture != nil {
			e.Picture.Release()
		}
		return false
	}
}

// Run delivers events until ctx is done. It then delivers those that are left, without waiting for their jobs.
func (p *Publisher) Run(ctx context.Context) {
	for ctx.Err() == nil || len(p.backlog)+len(p.raised) > 0 {
		for len(p.raised) > 0 && len(p.backlog) < Capacity {
			p.backlog = append(p.backlog, <-p.raised)
		}
		p.pollJobs(time.Now(), ctx.Err() != nil)
		if !p.deliverFirst() && !p.makeOneStill() {
			p.wait(ctx)
		}
	}
}

// pollJobs looks at the jobs of all waiting events, and not only the first. Their waits therefore overlap, and each
// sees the end of its own job before a later job of the same task replaces it.
func (p *Publisher) pollJobs(now time.Time, closing bool) {
	for _, e := range p.backlog {
		if e.Job == nil {
			continue
		}
		reaction, ended := e.Job.Reaction()
		if ended {
			e.Reaction = report.Millis(reaction)
		}
		if ended || closing || now.After(e.giveUpAt) {
			e.Job = nil
		}
	}
}

// deliverFirst delivers the oldest event if it is complete, and reports whether it was.
func (p *Publisher) deliverFirst() bool {
	if len(p.backlog) == 0 || p.backlog[0].Job != nil || p.backlog[0].Picture != nil {
		return false
	}
	p.opt.Deliver(p.backlog[0].Event)
	p.backlog = slices.Delete(p.backlog, 0, 1)
	return true
}

// makeOneStill reports whether any event needed a still. A picture takes up a decoder's memory, so it does not wait for
// its event's turn.
func (p *Publisher) makeOneStill() bool {
	i := slices.IndexFunc(p.backlog, func(e *Pending) bool { return e.Picture != nil })
	if i < 0 {
		return false
	}
	e := p.backlog[i]
	var err error
	if e.Still, err = p.opt.Still(&e.Picture.Image); err != nil {
		p.opt.Log("stream %s: no still for an event: %v", e.Stream, err)
	}
	e.Picture.Release()
	e.Picture = nil
	return true
}

// wait returns when there may be something to do.
func (p *Publisher) wait(ctx context.Context) {
	if len(p.backlog) > 0 {
		time.Sleep(pollEvery)
		return
	}
	select {
	case e := <-p.raised:
		p.backlog = append(p.backlog, e)
	case <-ctx.Done():
	}
}
