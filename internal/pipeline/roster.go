package pipeline

import (
	"fmt"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/registry"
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
	if err := cfg.CheckTrigger(p.tasks.Settings()); err != nil {
		return err
	}
	s, err := p.enrol(streamRecord{Stream: cfg, Location: location, Origin: origin})
	if err != nil {
		return err
	}
	if err = s.open(); err == nil {
		err = p.list(s)
	} else if origin == FromConfig {
		p.listFailed(s, err)
	}
	if err != nil {
		return fmt.Errorf("stream %s: %w", cfg.Name, err)
	}
	return nil
}

// ListFailed shows in the reports a stream that could not be added, if its name
// is free and there is room.
func (p *Pipeline) ListFailed(cfg config.Stream, origin Origin, cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s, err := p.enrol(streamRecord{Stream: cfg, Origin: origin}); err == nil {
		p.listFailed(s, cause)
	}
}

// enrol returns a new stream with a free ID and name. It needs mu.
func (p *Pipeline) enrol(record streamRecord) (*stream, error) {
	id := 0
	for id < len(p.streams) && p.streams[id].Load() != nil {
		id++
	}
	switch name := record.Name; {
	case p.findStream(name) != nil:
		return nil, fmt.Errorf("stream %s: %w", name, registry.ErrExists)
	case record.Source == "":
		return nil, fmt.Errorf("stream %s has no source", name)
	case id == len(p.streams):
		return nil, admission.Refusef("stream %s is refused: it would be number %d, over the limit of %d", name, id+1, config.MaxStreams)
	case p.stopping:
		return nil, admission.Refusef("stream %s is refused: the run is ending", name)
	}
	p.shared.Saved.Streams.Serial++
	record.Serial = p.shared.Saved.Streams.Serial
	return p.newStream(id, record), nil
}

// list enters a stream in the ledger and installs it, or else closes it.
func (p *Pipeline) list(s *stream) error {
	if err := p.shared.Saved.Streams.Records[s.id].Store(&s.record); err != nil {
		s.closeSource()
		return err
	}
	p.install(s)
	return nil
}

func (p *Pipeline) listFailed(s *stream, cause error) {
	s.record.fail(cause)
	_ = p.list(s) // the caller reports the cause in any case
}

// restoreStreams reopens the streams of a media process that died. The frames
// that it held are lost.
func (p *Pipeline) restoreStreams() {
	ledger := &p.shared.Saved.Streams
	for id := range ledger.Records {
		var record streamRecord
		if !ledger.Records[id].Load(&record) {
			continue
		}
		ledger.Serial++
		record.Serial = ledger.Serial
		s := p.newStream(id, record)
		if !record.Ended {
			if err := s.open(); err != nil {
				s.end(err)
			}
		}
		p.install(s)
	}
}

func (p *Pipeline) install(s *stream) {
	s.counter = p.stats.Open(s.id, s.cfg.Name)
	p.streams[s.id].Store(s)
	if p.running {
		s.start()
	}
}

// RemoveStream stops a stream and forgets it. Its frames stay in the intervals.
func (p *Pipeline) RemoveStream(name string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.findStream(name)
	if s == nil {
		return fmt.Errorf("stream %s: %w", name, registry.ErrNotFound)
	}
	s.stop()
	s.latest.Store(nil, time.Time{})
	p.streams[s.id].Store(nil)
	p.shared.Saved.Streams.Records[s.id].Clear()
	p.stats.Retire(s.id)
	return nil
}
