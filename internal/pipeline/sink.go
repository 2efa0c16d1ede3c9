package pipeline

import (
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
)

var faultOutcomes = [...]report.Outcome{
	ingest.Intact: report.Decoded, ingest.Damaged: report.Damaged, ingest.NoParameterSets: report.NoParameterSets,
	ingest.TooLarge: report.TooLarge, ingest.NoMemory: report.NoMemory,
}

// sink is a stream as its source sees it.
type sink stream

func (k *sink) Frame(f ingest.Frame) {
	s := (*stream)(k)
	s.mu.Lock()
	s.incoming = job{Frame: f, release: rt.FromTime(f.Arrival), verdict: faultOutcomes[f.Fault]}
	if f.Fault == ingest.Damaged && s.ctx.Err() != nil {
		s.incoming.verdict = report.Shutdown // we stopped listening in the middle of it
	}
	s.p.hooks.Coded(s.cfg.Name, &s.incoming.Frame)
	s.enqueue(&s.incoming)
	l := s.lane
	s.mu.Unlock()
	if l != nil {
		l.nudge()
	}
	if s.p.cfg.Unpaced {
		s.awaitQueue(s.ctx, unpacedHigh, unpacedLow)
	}
}

func (k *sink) Pause() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.paused = true
	k.p.hurry()
}

func (k *sink) Notice(err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	(*stream)(k).complain(err.Error())
}
