package server

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/cluster"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/store"
	"example.org/mpsd/internal/web"
)

const keptEvents = 200 // in memory, with their stills

// services are the parts of the data server that the settings turn on. Any may be nil.
type services struct {
	store    *store.Store
	recorder *store.Recorder
	web      *web.Server
	cluster  atomic.Pointer[cluster.Node]

	eventsMu sync.Mutex
	events   []report.Event
}

func (s *server) openStore() (err error) {
	c := s.cfg
	if c.Store == "" {
		return nil
	}
	if s.store, err = store.Create(c.Store); err != nil {
		return err
	}
	s.recorder = s.store.Record(store.Options{
		Segment: c.StoreSegment.D(), MaxAge: c.StoreMaxAge.D(), MaxBytes: int64(c.StoreMaxSize),
		Buffers: s.memory, QueueBytes: min(int64(c.Memory)/16, 256<<20), Log: s.log.Printf,
	})
	return nil
}

// startServices binds all that can fail before any of it answers.
func (s *server) startServices(seeds []config.Stream) (err error) {
	c := s.cfg
	if c.HTTP != "" {
		if s.web, err = web.Listen(web.Options{Config: c, Backend: s, Pipeline: s.pipeline, Store: s.store, Memory: s.memory, Log: s.log.Printf}); err != nil {
			return err
		}
	}
	if c.Clustered() {
		connection := cluster.Connection{
			URL: c.Cluster, Listen: c.ClusterListen, User: c.ClusterUser, Password: c.ClusterPassword,
			Credentials: c.ClusterCreds, CA: c.ClusterCA, Cert: c.ClusterCert, Key: c.ClusterKey,
		}
		if c.Store != "" {
			connection.Dir = filepath.Join(c.Store, "nats")
		}
		// The ID outlives a media process, and so its leases do.
		if !s.shared.Saved.NodeID.Load(new(string)) {
			err = s.shared.Saved.NodeID.Store(rand.Text())
		}
		opt := cluster.Options{Connection: connection, Seeds: seeds, Log: s.log.Printf}
		s.shared.Saved.NodeID.Load(&opt.ID)
		node, joinErr := cluster.Join(opt, host{s})
		if err = cmp.Or(err, joinErr); err != nil {
			return err
		}
		s.cluster.Store(node)
	}
	return nil
}

// serve opens the dashboard, once the run has a start to count from.
func (s *server) serve() {
	if s.web != nil {
		s.web.Start()
		s.log.Printf("the dashboard is at %s/", s.web.URL)
	}
}

// stopServices ends what could add work. The streams still run while they are handed over.
func (s *server) stopServices() {
	if node := s.cluster.Load(); node != nil {
		node.Leave()
	}
	if s.web != nil {
		s.web.Close()
	}
}

func (s *server) closeServices() error {
	if node := s.cluster.Load(); node != nil {
		node.Close()
	}
	if s.store == nil {
		return nil
	}
	s.recorder.Close()
	if err := s.store.Close(); err != nil {
		return fmt.Errorf("store: %w", err)
	}
	return nil
}

func (s *server) recordFrame(stream string, f *ingest.Frame) {
	if s.recorder != nil {
		s.recorder.Frame(stream, f)
	}
}

func (s *server) recordEvent(e report.Event) {
	e.ID, e.Node, e.Time, e.HasStill = rand.Text(), s.cfg.Node, e.Time.UTC().Truncate(time.Microsecond), e.Still != nil
	if s.recorder != nil {
		s.recorder.Event(e)
	}
	if node := s.cluster.Load(); node != nil {
		node.Publish(e)
	}
	s.eventsMu.Lock()
	defer s.eventsMu.Unlock()
	s.events = append(s.events[max(len(s.events)+1-keptEvents, 0):], e)
}

func (s *server) recordInterval(iv report.Interval, streams []report.Stream) {
	if s.recorder == nil {
		return
	}
	if len(streams) == 0 {
		streams = make([]report.Stream, 1) // for the hard tasks' counts
	}
	rows, now := make([]report.Statistic, len(streams)), time.Now()
	for i, st := range streams {
		rows[i] = report.Statistic{
			Time: now, Stream: st.Name, Decoded: st.Decoded, Late: st.Late, Dropped: st.Dropped, MeanTardiness: st.MeanTardiness,
			HardMet: iv.HardMet, HardMissed: iv.HardMissed, CPU: iv.CPU,
		}
	}
	s.recorder.Statistics(rows)
}
