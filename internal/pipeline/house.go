package pipeline

import (
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
)

const (
	tidyEvery   = 100 * time.Millisecond
	reviewEvery = 500 * time.Millisecond
)

// hurry makes housekeeping run now.
func (p *Pipeline) hurry() {
	select {
	case p.changed <- struct{}{}:
	default:
	}
}

// keepHouse does what needs no frame to set it off.
func (p *Pipeline) keepHouse() {
	tick := time.NewTicker(tidyEvery)
	defer tick.Stop()
	defer p.shared.Heartbeat.Store(0)
	roomyBuffers := rt.SocketBuffer(ingest.SocketBuffer) >= 2<<20
	for reviewed := rt.Now(); ; {
		select {
		case <-p.ctx.Done():
			return
		case <-tick.C:
		case <-p.changed:
		}
		p.shared.Heartbeat.Add(1)
		now := rt.Now()
		for s := range p.eachStream {
			s.tidy()
			s.watchSignal(now)
		}
		// A source that is slow to open holds the lock, and must delay no alarm.
		if elapsed := now - reviewed; elapsed >= reviewEvery && p.mu.TryLock() {
			reviewed = now
			p.measureReceivers(elapsed, roomyBuffers)
			p.review(now)
			p.watchTasks()
			p.mu.Unlock()
		}
		if p.allEnded() {
			p.finish()
		}
	}
}

// allEnded reports whether the run was for files, and all have come to their end.
func (p *Pipeline) allEnded() bool {
	configured := 0
	for s := range p.eachStream {
		s.mu.Lock()
		record := s.record
		s.mu.Unlock()
		if !record.Ended || ingest.IsLive(record.Location) {
			return false
		}
		if record.Origin == FromConfig {
			configured++
		}
	}
	return configured > 0 && configured == len(p.cfg.Streams) && !p.cfg.Clustered()
}

// tidy settles frames that were shed, and lets go of what a stream holds while
// it cannot go on: its last pictures, or if it is refused its memory.
func (s *stream) tidy() {
	s.mu.Lock()
	s.advance()
	s.tell()
	l := s.lane
	s.mu.Unlock()
	if l != nil {
		l.nudge()
	}
	if !s.work.TryLock() {
		return
	}
	defer s.work.Unlock()

	s.mu.Lock()
	refused := s.refusal != report.Decoded
	stuck := len(s.awaited) > 0 && len(s.jobs) == 0 && (s.paused || s.chain.Broken())
	if stuck || refused {
		s.chain.Break()
	}
	if s.decoder != nil {
		s.reserved = s.decoder.Reserved()
	}
	s.mu.Unlock()
	switch {
	case refused:
		s.closeDecoder()
		s.latest.Store(nil, time.Time{})
	case stuck:
		s.drain()
	}
}

// measureReceivers books the cost of receiving. On a loaded lane the receiver
// pauses between rounds: a frame would wait there anyway, and one wake-up then
// serves many packets.
func (p *Pipeline) measureReceivers(elapsed time.Duration, roomyBuffers bool) {
	p.withBooks(func(b *admission.Reservations) {
		loads := b.Loads()
		for i, l := range p.lanes {
			cpu := rt.ThreadCPUOf(int(l.receiverTID.Load()))
			b.SetReceiveLoad(i, (b.ReceiveLoad(i)+float64(cpu-l.receiverCPU)/float64(elapsed))/2)
			l.receiverCPU = cpu
			var nap time.Duration
			if roomyBuffers && loads[i] > 0.6 {
				nap = time.Duration(min(loads[i]-0.5, 0.5) * float64(8*time.Millisecond))
			}
			l.nap.Store(nap)
		}
	})
}
