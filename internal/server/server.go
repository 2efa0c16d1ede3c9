// Package server is the media process. It wires the pipeline to the reports,
// the store, the web server and the cluster, and ends them in order.
package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/pipeline"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/memregions"
)

// Exit statuses.
const (
	Done     = 0
	Failed   = 1
	BadUsage = 2
)

// The descriptors that the control process passes on.
const (
	sharedFD = 3 + iota
	summaryFD
	frameLogFD
	traceFD
)

// Main runs the media process, and returns its exit status. The settings come
// on standard input, whose end stops the run.
func Main() int {
	// The control process gets these too, and decides.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	_ = os.WriteFile("/proc/self/comm", []byte("mpsd-media"), 0)   // only for the eye
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("500"), 0) // so that the kernel spares the hard tasks

	cfg := new(config.Config)
	err := config.Decode(os.Stdin, cfg)
	var b *shm.Memory
	if err == nil {
		b, err = shm.Map(os.NewFile(sharedFD, "shared memory"))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "mpsd: only mpsd itself starts the media process:", err)
		return BadUsage
	}
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // an error is an end too
		stop()
	}()

	s := &server{cfg: cfg, shared: b, log: newLogger(os.Stderr), memory: memregions.New(int64(cfg.Memory)), stop: stop}
	status := s.run(ctx)
	s.log.Close()
	// A successor that cannot start must not end the run: the hard tasks go on,
	// and the control process tries again.
	if status != BadUsage || b.Restarts.Load() == 0 {
		b.ExitStatus.Store(int32(status) + 1)
	}
	return status
}

type server struct {
	cfg      *config.Config
	shared   *shm.Memory
	log      *logger
	memory   *memregions.Regions
	pipeline *pipeline.Pipeline
	outputs  *outputs
	stop     func()
	services
}

func (s *server) run(ctx context.Context) int {
	// A thread in C keeps its Go processor, so each lane's threads need their own.
	cpus, _ := s.cfg.Lanes()
	runtime.GOMAXPROCS(2*len(cpus) + 4)

	av.TuneMalloc()

	s.outputs = newOutputs(s.cfg, s.log, s.stop)
	if err := s.open(); err != nil {
		s.log.Printf("%v", err)
		s.stopServices()
		_ = s.close() // the first error is the one that matters
		return BadUsage
	}
	s.pipeline.Start()
	stopOutputs := s.outputs.start(s.pipeline, s.shared, s.recordInterval)
	s.serve()
	s.await(ctx)

	s.stopServices()
	s.pipeline.Stop()
	stopOutputs()
	err := s.close()
	summary := s.Summary(shm.KeptIntervals)
	if err = errors.Join(err, s.outputs.finish(summary)); err != nil {
		s.log.Printf("%v", err)
		return Failed
	}
	return s.verdict(summary)
}

func (s *server) open() (err error) {
	if err := s.openStore(); err != nil {
		return err
	}
	hooks := pipeline.Hooks{Log: s.log.Printf, Coded: s.recordFrame, Outcome: s.outputs.logFrame, Event: s.recordEvent}
	if s.pipeline, err = pipeline.New(s.cfg, s.shared, s.memory, hooks); err != nil {
		return err
	}
	var seeds []config.Stream
	if s.shared.Start.Load() == 0 { // or else the pipeline has taken over from the last one
		if seeds, err = s.addConfigured(); err == nil {
			err = s.addRemembered()
		}
	}
	if err != nil {
		return err
	}
	return s.startServices(seeds)
}

// await returns when the run is over.
func (s *server) await(ctx context.Context) {
	var timeUp <-chan time.Time
	if end := s.shared.End.Load(); end != 0 {
		timeUp = time.After(end - rt.Now())
	}
	select {
	case <-ctx.Done():
	case <-timeUp:
	case <-s.pipeline.Finished():
	}
}

// close reports memory that was never given back, as the fault that it is.
func (s *server) close() error {
	if s.pipeline != nil {
		s.pipeline.Close()
	}
	return errors.Join(s.closeServices(), s.memory.Close())
}

// verdict fails a run in which a source failed, and a decode that was refused
// or met damage.
func (s *server) verdict(summary *report.Summary) int {
	for _, st := range summary.Streams {
		lost := st.DroppedBy[report.Corrupt.String()] + st.DroppedBy[report.NoMemory.String()]
		if st.State == "failed" || s.cfg.Unpaced && !ingest.IsLive(st.Source) && (lost > 0 || st.Decoded == 0 && st.Received > 0) {
			return Failed
		}
	}
	return Done
}
