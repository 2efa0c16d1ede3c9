// Package pipeline is the media process's main job. It takes frames from their
// sources to the dispatchers, decodes those that are granted, and accounts for
// every one.
//
// Locks are taken in this order: Pipeline.mu, stream.work, stream.mu, and then
// either Pipeline.booksMu or lane.mu.
package pipeline

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/events"
	"example.org/mpsd/internal/hardtask"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/stats"
	"example.org/mpsd/memregions"
)

// Hooks let the rest of the server watch the pipeline. None may be nil, and
// only Event may block.
type Hooks struct {
	Log     func(format string, args ...any)
	Coded   func(stream string, f *ingest.Frame) // before the scheduler; f is only lent
	Settled func(*report.Frame)
	Event   func(report.Event)
}

// Pipeline is safe for concurrent use.
type Pipeline struct {
	cfg    *config.Config
	shared *shm.Memory
	hooks  Hooks
	memory *memregions.Regions
	cpus   []int
	lanes  []*lane
	tasks  *hardtask.Manager

	mu       sync.Mutex
	streams  [config.MaxStreams]atomic.Pointer[stream] // written under mu
	stopping bool
	running  bool

	stats *stats.Collector

	booksMu sync.Mutex
	books   *admission.Reservations

	events   *events.Publisher
	changed  chan struct{} // asks housekeeping not to wait
	finished chan struct{}
	finish   func()
	ctx      context.Context
	cancel   func()
	threads  sync.WaitGroup
}

// New starts the lanes, and takes over whatever an earlier media process left
// on the board. No frame flows until Start.
func New(cfg *config.Config, b *shm.Memory, memory *memregions.Regions, hooks Hooks) (*Pipeline, error) {
	cpus, err := cfg.Lanes()
	if err != nil {
		return nil, err
	}
	p := &Pipeline{
		cfg: cfg, shared: b, hooks: hooks, memory: memory, cpus: cpus, books: admission.New(cpus, cfg.BusBandwidth),
		changed: make(chan struct{}, 1), finished: make(chan struct{}),
	}
	p.stats = stats.NewCollector(&b.Saved.Counts, len(cpus))
	p.events = events.NewPublisher(events.Options{Still: events.Still, Deliver: p.deliver, Log: hooks.Log})
	p.finish = sync.OnceFunc(func() { close(p.finished) })
	p.ctx, p.cancel = context.WithCancel(context.Background())
	for index := range cpus {
		l, err := newLane(p, index)
		if err != nil {
			p.Close()
			return nil, err
		}
		p.lanes = append(p.lanes, l)
	}
	opt := hardtask.Options{Shared: b, Reservations: p.books, Memory: memory}
	for _, l := range p.lanes {
		opt.Lanes = append(opt.Lanes, l)
	}
	if p.tasks, err = hardtask.NewManager(opt); err != nil {
		p.Close()
		return nil, err
	}
	p.restoreStreams()
	return p, nil
}

// Start begins the run, or carries it on.
func (p *Pipeline) Start() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.shared.Start.Load() == 0 {
		now := rt.Now()
		if p.cfg.Duration > 0 {
			p.shared.End.Store(now + p.cfg.Duration.D())
		}
		p.shared.Start.Store(now)
		p.ringAll()
	}
	p.running = true
	p.stats.StartCPU(p.cpuTime())
	for s := range p.eachStream {
		s.start()
	}
	p.threads.Go(p.keepHouse)
	p.threads.Go(p.keepReopening)
	p.threads.Go(func() { p.events.Run(p.ctx) })
}

// Finished is closed when the run began with files alone, and all have ended.
func (p *Pipeline) Finished() <-chan struct{} { return p.finished }

// Stop ends the hard tasks and the sources, and gives every frame its outcome.
func (p *Pipeline) Stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stats.ObserveCPU(p.cpuTime)
	p.stats.StopCPU()
	if now, end := rt.Now(), p.shared.End.Load(); end == 0 || end > now {
		p.shared.End.Store(now)
		p.ringAll()
	}
	p.stopStreams()
}

// stopStreams needs mu.
func (p *Pipeline) stopStreams() {
	p.stopping = true
	var all sync.WaitGroup
	for s := range p.eachStream {
		all.Go(s.stop)
	}
	all.Wait()
}

// Close ends the sources and the pipeline's threads. With no Stop before it, the
// hard tasks go on.
func (p *Pipeline) Close() {
	p.mu.Lock()
	p.stopStreams()
	p.mu.Unlock()
	p.cancel()
	for _, l := range p.lanes {
		l.wakeWorkers()
	}
	p.threads.Wait()
	for _, l := range p.lanes {
		l.poller.Close()
	}
	for s := range p.eachStream {
		s.latest.Store(nil, time.Time{})
	}
	if p.tasks != nil {
		p.tasks.Close()
	}
}

func (p *Pipeline) ringAll() {
	for _, l := range p.lanes {
		l.shared.Wake.Signal()
	}
}

func (p *Pipeline) withBooks(do func(*admission.Reservations)) {
	p.booksMu.Lock()
	defer p.booksMu.Unlock()
	do(p.books)
}

// sinceStart converts a time on the clock of rt.Now to one of the run.
func (p *Pipeline) sinceStart(t time.Duration) time.Duration { return t - p.shared.Start.Load() }
