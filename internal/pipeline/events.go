package pipeline

import (
	"fmt"
	"time"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/hardtask"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
)

const (
	stillWidth = 640
	bootTime   = 30 * time.Second // that a camera gets for its first frame
)

// pendingEvent is an event that still needs its still and its reaction time.
type pendingEvent struct {
	report.Event
	picture *framebuf.Picture
	job     *hardtask.Job
}

// raise queues an event. It never blocks.
func (p *Pipeline) raise(e pendingEvent) {
	select {
	case p.events <- e:
	default:
		p.hooks.Log("an event of kind %s is lost: %d are waiting", e.Kind, cap(p.events))
		if e.picture != nil {
			e.picture.Release()
		}
	}
}

// detect releases the stream's hard task before anything else is done about an
// event. It takes over the reference to the picture.
func (s *stream) detect(e report.Event, picture *framebuf.Picture, cause time.Duration) {
	e.Stream = s.cfg.Name
	pending := pendingEvent{Event: e, picture: picture}
	if job, ok := s.p.tasks.Trigger(s.cfg.Watch.Trigger, cause); ok {
		pending.Task = s.cfg.Watch.Trigger
		pending.job = &job
	}
	s.p.raise(pending)
}

func (s *stream) watchPicture(picture *framebuf.Picture, a *awaited) {
	if s.detector == nil {
		return
	}
	if changed, detected := s.detector.See(&picture.Image, a.arrival); detected {
		detail := fmt.Sprintf("%.0f%% of the region changed", 100*changed)
		s.detect(report.Event{Time: a.arrival, Kind: report.EventChange, Detail: detail, Timestamp: a.row.Timestamp}, picture.Retain(), a.release)
	}
}

// watchSignal notices a stream that has stopped, and one that is back.
func (s *stream) watchSignal(now time.Duration) {
	if s.cfg.Watch == nil || s.cfg.Watch.SignalLoss == 0 {
		return
	}
	s.mu.Lock()
	was, limit := s.lost, s.cfg.Watch.SignalLoss.D()
	if s.counter.Tally().Arrived == 0 {
		limit = max(limit, bootTime)
	}
	lost := now-max(s.lastFrame, s.added) > limit
	s.lost = lost
	s.mu.Unlock()
	switch {
	case lost && !was:
		picture, _ := s.latest.Load()
		s.detect(report.Event{Time: time.Now(), Kind: report.EventSignalLoss, Detail: fmt.Sprintf("no frame for %v", limit)}, picture, now)
	case was && !lost:
		s.p.raise(pendingEvent{Event: report.Event{Time: time.Now(), Stream: s.cfg.Name, Kind: report.EventSignalBack, Detail: "frames arrive again"}})
	}
}

func (p *Pipeline) deliverEvents() {
	for {
		select {
		case e := <-p.events:
			p.deliver(&e)
		case <-p.ctx.Done():
			for len(p.events) > 0 {
				p.deliver(new(<-p.events))
			}
			return
		}
	}
}

func (p *Pipeline) deliver(e *pendingEvent) {
	if e.picture != nil {
		width, _ := e.picture.Size()
		small := av.Shrink(&e.picture.Image, min(width, stillWidth))
		e.picture.Release()
		var err error
		if e.Still, err = av.EncodeJPEG(small); err != nil {
			p.hooks.Log("stream %s: no still for an event: %v", e.Stream, err)
		}
	}
	if e.job != nil {
		e.Reaction = report.Millis(p.awaitReaction(e.job))
	}
	if e.Kind == report.EventChange || e.Kind == report.EventSignalLoss {
		reaction := ""
		if e.Reaction > 0 {
			reaction = fmt.Sprintf("; hard task %s finished %.2f ms later", e.Task, e.Reaction)
		}
		p.hooks.Log("stream %s: %s%s", e.Stream, e.Detail, reaction)
	}
	p.hooks.Event(e.Event)
}

// awaitReaction returns the time from a cause to the end of the job that it
// triggered, or 0 if that job missed or is far off.
func (p *Pipeline) awaitReaction(job *hardtask.Job) time.Duration {
	limit := rt.Now() + job.Patience()
	for {
		if reaction, ok := job.Reaction(); ok {
			return reaction
		}
		if rt.Now() > limit || p.ctx.Err() != nil {
			return 0
		}
		rt.Nap(time.Millisecond)
	}
}
