package pipeline

import (
	"fmt"
	"time"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/events"
	"example.org/mpsd/internal/report"
)

const bootTime = 30 * time.Second // that a camera gets for its first frame

// raise queues an event. It never blocks.
func (p *Pipeline) raise(e events.Pending) {
	if !p.events.Raise(e) {
		p.hooks.Log("an event of kind %s is lost: %d are waiting", e.Kind, events.Capacity)
	}
}

// detect releases the stream's hard task before anything else is done about an
// event. It takes over the reference to the picture.
func (s *stream) detect(e report.Event, picture *framebuf.Picture, cause time.Duration) {
	e.Stream = s.cfg.Name
	pending := events.Pending{Event: e, Picture: picture}
	if job, ok := s.p.tasks.Trigger(s.cfg.Watch.Trigger, cause); ok {
		pending.Task = s.cfg.Watch.Trigger
		pending.Job = job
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
		s.p.raise(events.Pending{Event: report.Event{Time: time.Now(), Stream: s.cfg.Name, Kind: report.EventSignalBack, Detail: "frames arrive again"}})
	}
}

func (p *Pipeline) deliver(e report.Event) {
	if e.Kind == report.EventChange || e.Kind == report.EventSignalLoss {
		reaction := ""
		if e.Reaction > 0 {
			reaction = fmt.Sprintf("; hard task %s finished %.2f ms later", e.Task, e.Reaction)
		}
		p.hooks.Log("stream %s: %s%s", e.Stream, e.Detail, reaction)
	}
	p.hooks.Event(e)
}
