package pipeline

import (
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

// review puts the measured demands through admission, and moves streams to
// where it wants them. It needs mu.
func (p *Pipeline) review(now time.Duration) {
	for s := range p.eachStream {
		s.mu.Lock()
		if s.target != nil {
			s.reviewDemand(now)
		}
		s.mu.Unlock()
	}
	var evicted map[int]error
	var offers map[int]scheduler.Quality
	p.withBooks(func(b *admission.Reservations) {
		evicted = b.Evict()
		b.Balance()
		offers = b.Offers()
	})
	for s := range p.eachStream {
		s.mu.Lock()
		if err := evicted[s.id]; err != nil {
			s.refuseCPU(err, now)
		}
		if quality, ok := offers[s.id]; ok {
			s.offer(quality)
		}
		if s.target != nil {
			p.withBooks(func(b *admission.Reservations) { s.target = p.lanes[b.Lane(s.id)] })
		}
		s.mu.Unlock()
	}
}

func (s *stream) reviewDemand(now time.Duration) {
	if s.refusal != report.Decoded && s.forCPU && now >= s.remeasureAt {
		s.meter, s.refusal, s.measured, s.onTrial = scheduler.Meter{}, report.Decoded, false, true
	}
	d := admission.Demand{Stream: s.figures(), Threads: s.cfg.Threads, Bus: busLoad(s.format, s.meter.Period())}
	switch {
	case s.p.cfg.Unpaced: // it takes all that it can get, and needs nothing
		d.Stream, d.Bus = scheduler.Stream{Cost: 9, Period: 10}, 0
	case s.lastFrame == 0 || s.paused && s.cfg.Cost == 0:
		d = admission.Demand{Stream: s.cfg.Declared(), Threads: s.cfg.Threads}
	}
	retry := s.refusal != report.Decoded && s.forCPU && now >= s.retryAt
	first := s.refusal == report.Decoded && !s.measured && s.reserved > 0 && s.meter.Settled()
	var err error
	s.p.withBooks(func(b *admission.Reservations) {
		b.Update(s.id, d)
		if retry || first {
			err = b.Admit(s.id)
		}
	})
	switch {
	case err != nil:
		s.refuseCPU(err, now)
	case retry || first:
		s.refusal, s.measured, s.onTrial, s.trialGap = report.Decoded, true, false, 0
		s.mend()
	}
}

// refuseCPU also plans to measure the stream afresh: it decodes nothing while it
// is refused, and its scene may become cheaper.
func (s *stream) refuseCPU(err error, now time.Duration) {
	const firstGap, longestGap = 5 * time.Second, 5 * time.Minute
	if s.refusal == report.Decoded || !s.forCPU {
		s.trialGap = min(max(2*s.trialGap, firstGap), longestGap)
		s.remeasureAt = now + s.trialGap
	}
	s.refuse(report.Refused, err)
	s.forCPU, s.retryAt = true, now+retryEvery
}

// offer records the quality that admission expects for the stream. It must
// hold for a few reviews before it counts, so that it does not flap.
func (s *stream) offer(quality scheduler.Quality) {
	const reviews = 3
	s.otherOffers++
	if quality == s.quality {
		s.otherOffers = 0
	}
	if s.otherOffers < reviews {
		return
	}
	s.quality, s.otherOffers = quality, 0
	figures := s.figures()
	if quality == scheduler.QualityFull {
		s.p.hooks.Log("stream %s: back at full quality", s.cfg.Name)
	} else {
		s.p.hooks.Log("stream %s: needs %.1f%% of a CPU for every frame, more than its share; it is offered quality %q",
			s.cfg.Name, 100*figures.Load(scheduler.QualityFull), quality)
	}
}
