package pipeline

import (
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/rt"
)

// keepReopening tries again the network sources that could not be opened: a
// port may be busy, or an address absent, for a moment only.
func (p *Pipeline) keepReopening() {
	for rt.Sleep(p.ctx, retryEvery) {
		for s := range p.eachStream {
			if s.source == nil && ingest.IsLive(s.record.Location) && s.record.Origin != FromCluster {
				p.reopen(s)
			}
		}
	}
}

func (p *Pipeline) reopen(old *stream) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopping || p.streams[old.id].Load() != old {
		return
	}
	old.mu.Lock()
	record := old.record
	record.Ended, record.Failure = false, ""
	s := p.newStream(old.id, record)
	s.added, s.lost = old.added, old.lost
	old.mu.Unlock()
	if s.open() != nil || p.list(s) != nil {
		s.cancel()
		return
	}
	old.cancel()
	p.hooks.Log("stream %s: its source is open now", s.cfg.Name)
}
