package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/stats"
	"example.org/mpsd/internal/watch"
	"example.org/mpsd/scheduler"
)

// flushWithin is how long the frames of a stream that is stopped may still take.
const flushWithin = time.Second

// Origin says who asked for a stream.
type Origin string

// The origins.
const (
	FromConfig  Origin = "config"
	FromAPI     Origin = "api"
	FromCluster Origin = "cluster"
)

// streamRecord is what the ledger keeps of a stream.
type streamRecord struct {
	config.Stream
	Location string `json:"location"`
	Origin   Origin `json:"origin"`
	Serial   uint64 `json:"serial"`
	Ended    bool   `json:"ended"`
	Failure  string `json:"failure"`
}

func (r *streamRecord) fail(cause error) { r.Ended, r.Failure = true, fmt.Sprintf("%.1000v", cause) }

// stream is one source on its way through the pipeline.
type stream struct {
	p        *Pipeline
	id       int
	cfg      config.Stream
	added    time.Duration  // to this process
	source   *ingest.Source // nil if it could not be opened
	verdicts *shm.ShedTable
	latest   framebuf.Latest
	ctx      context.Context
	cancel   func()
	started  bool // guarded by Pipeline.mu
	running  sync.WaitGroup

	work sync.Mutex
	decoding

	mu      sync.Mutex
	record  streamRecord
	counter *stats.Counter
	frameQueue
	health
}

// health is a stream's state as the user sees it.
type health struct {
	format      ingest.Format // of the last frame
	senderTime  time.Time
	lastFrame   time.Duration
	paused      bool
	lost        bool // its signal, as an event has said
	measured    bool
	quality     scheduler.Quality
	otherOffers int // in a row
	reserved    int64
	cpu         int // of its last lane

	refusal    report.Outcome // of new frames, unless Decoded
	retryAt    time.Duration
	wasRefused bool   // and has not been admitted since
	forCPU     bool   // it is refused for want of CPU, rather than when its decoder opens
	problem    string // the latest that has been logged

	onTrial               bool // it was refused for CPU, and is being measured again
	remeasureAt, trialGap time.Duration
}

func (p *Pipeline) newStream(id int, record streamRecord) *stream {
	s := &stream{p: p, id: id, cfg: record.Stream, added: rt.Now(), record: record, verdicts: &p.shared.Streams[id]}
	s.cfg.Threads = cmp.Or(s.cfg.Threads, p.cfg.Threads)
	s.ctx, s.cancel = context.WithCancel(p.ctx)
	s.drained.L = &s.mu
	s.quality = scheduler.QualityFull
	// Numbers differ from those of this slot's earlier streams, whose verdicts are still there.
	s.nextSeq = record.Serial % (1 << 15) << 40
	s.chain.Break()
	if s.cfg.Watch.WatchesChange() {
		s.detector = watch.New(s.cfg.Watch)
	}
	return s
}

// open places the stream on a lane, and opens its source.
func (s *stream) open() (err error) {
	p := s.p
	p.withBooks(func(b *admission.Reservations) {
		s.target = p.lanes[b.Place(s.id, admission.Demand{Stream: s.cfg.Declared(), Threads: s.cfg.Threads})]
		if s.cfg.Cost > 0 && !p.cfg.Unpaced {
			if err = b.Admit(s.id); err != nil {
				err = admission.Refusef("refused: %w", err)
			}
			s.target = p.lanes[b.Lane(s.id)]
		}
	})
	if err == nil {
		sender, _ := netip.ParseAddr(s.cfg.Sender) // checked by Validate
		s.source, err = ingest.Open(s.record.Location, ingest.Options{
			Buffers: p.memory, Poller: s.target.poller, Unpaced: p.cfg.Unpaced, Loop: s.loops(),
			Sender: sender, Interface: s.cfg.Interface, Transport: cmp.Or(s.cfg.Transport, p.cfg.Transport), Reorder: s.cfg.Reorder.D(),
			Fingerprint: s.cfg.Fingerprint,
		})
	}
	if err != nil {
		s.closeSource()
	}
	return err
}

func (s *stream) loops() bool { return s.cfg.Loop || s.p.cfg.Loop }

func (s *stream) closeSource() {
	if s.source != nil {
		s.source.Close()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.target = nil // only a stream with a target is in the books
	s.p.withBooks(func(b *admission.Reservations) { b.Remove(s.id) })
}

func (s *stream) start() {
	if s.source == nil {
		return
	}
	s.started = true
	s.running.Go(func() {
		err := s.source.Run(s.ctx, (*sink)(s))
		s.flush()
		s.closeSource()
		if err != nil || s.ctx.Err() == nil {
			s.end(err)
		}
	})
}

// end records that the source is over for good.
func (s *stream) end(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.record.Ended = true
	if err != nil {
		s.record.fail(err)
		s.p.hooks.Log("stream %s: %v", s.cfg.Name, err)
	}
	_ = s.p.shared.Saved.Streams.Records[s.id].Store(&s.record) // if too long, the old record stands
	s.p.hurry()
}

// stop returns once the source is closed and every frame has its outcome.
func (s *stream) stop() {
	s.cancel()
	if !s.started && s.source != nil {
		s.started = true
		s.closeSource()
	}
	s.running.Wait()
}
