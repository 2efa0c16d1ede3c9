package pipeline

import (
	"fmt"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
)

func (p *Pipeline) eachStream(yield func(*stream) bool) {
	for i := range p.streams {
		if s := p.streams[i].Load(); s != nil && !yield(s) {
			return
		}
	}
}

func (p *Pipeline) findStream(name string) *stream {
	for s := range p.eachStream {
		if s.cfg.Name == name {
			return s
		}
	}
	return nil
}

// AddStream opens a source and starts to measure it. One from the configuration
// that cannot be opened stays in the reports, as failed.
func (p *Pipeline) AddStream(cfg config.Stream, origin Origin) error {
	return p.AddStreamFrom(cfg.Source, cfg, origin)
}

// AddStreamFrom is AddStream for a source whose name stands for another location.
func (p *Pipeline) AddStreamFrom(location string, cfg config.Stream, origin Origin) error {
	if err := cfg.Validate(); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := cfg.CheckTrigger(p.Tasks()); err != nil {
		return err
	}
	id := 0
	for id < len(p.streams) && p.streams[id].Load() != nil {
		id++
	}
	switch {
	case p.findStream(cfg.Name) != nil:
		return fmt.Errorf("stream %s: %w", cfg.Name, ErrExists)
	case cfg.Source == "":
		return fmt.Errorf("stream %s has no source", cfg.Name)
	case id == len(p.streams):
		return refusedf("stream %s is refused: it would be number %d, over the limit of %d", cfg.Name, id+1, config.MaxStreams)
	case p.stopping:
		return refusedf("stream %s is refused: the run is ending", cfg.Name)
	}
	ledger := &p.board.Ledger
	ledger.Serial++
	s := p.newStream(id, streamRecord{Stream: cfg, Location: location, Origin: origin, Serial: ledger.Serial})
	err := s.open()
	if err != nil && origin == FromConfig {
		s.record.Ended, s.record.Failure = true, err.Error()
	}
	if err == nil || origin == FromConfig {
		if stored := ledger.Streams[id].Store(&s.record); stored == nil {
			p.install(s)
		} else {
			s.closeSource()
			err = stored
		}
	}
	if err != nil {
		return fmt.Errorf("stream %s: %w", cfg.Name, err)
	}
	return nil
}

// restoreStreams reopens the streams of a media process that died. The frames
// that it held are lost.
func (p *Pipeline) restoreStreams() {
	ledger := &p.board.Ledger
	for id := range ledger.Streams {
		var record streamRecord
		if !ledger.Streams[id].Load(&record) {
			continue
		}
		ledger.Serial++
		record.Serial = ledger.Serial
		s := p.newStream(id, record)
		s.tally.Outcomes[report.Crash] += s.tally.Pending()
		if !record.Ended {
			if err := s.open(); err != nil {
				s.end(err)
			}
		}
		p.install(s)
	}
}

func (p *Pipeline) install(s *stream) {
	p.streams[s.id].Store(s)
	if p.cpuSeen != 0 {
		s.start()
	}
}

// RemoveStream stops a stream and forgets it. Its frames stay in the intervals.
func (p *Pipeline) RemoveStream(name string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.findStream(name)
	if s == nil {
		return fmt.Errorf("stream %s: %w", name, ErrNotFound)
	}
	s.stop()
	s.latest.Store(nil, time.Time{})
	p.streams[s.id].Store(nil)

	s.mu.Lock()
	defer s.mu.Unlock()
	ledger := &p.board.Ledger
	ledger.Streams[s.id].Clear()
	ledger.Retired.Frames.Add(s.tally, 1)
	final := *s.tally
	*s.tally, s.tally = report.Tally{}, &final
	return nil
}
