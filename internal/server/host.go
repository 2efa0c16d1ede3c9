package server

import (
	"cmp"
	"context"
	"unicode/utf8"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
)

// host is the server as a cluster.Host.
type host struct{ s *server }

func (h host) Start(stream config.Stream) error {
	return h.s.pipeline.AddStream(stream, registry.FromCluster)
}
func (h host) Stop(name string)         { _ = h.s.pipeline.RemoveStream(name) } // it may be gone already
func (h host) Running() []config.Stream { return h.s.pipeline.Settings(registry.FromCluster) }
func (h host) Streams() []report.Stream { return h.s.pipeline.Streams() }

func (h host) Describe() report.Node {
	load, lanes := h.s.pipeline.Load()
	m := h.s.pipeline.Memory()
	node := report.Node{
		Name: h.s.cfg.Node, State: "up", Lanes: lanes, SpareCPU: report.Round(float64(lanes) - load),
		SpareMemory: int64(h.s.cfg.Memory) - m.A.Used - m.B.Used - m.C.Used, Streams: len(h.s.pipeline.Tiles()),
	}
	if h.s.web != nil {
		node.URL = h.s.web.URL
	}
	return node
}

func (h host) Recordings(ctx context.Context, q report.Query) (found []report.Recording, err error) {
	if h.s.store != nil {
		found, err = h.s.store.Recordings(ctx, q)
	}
	for i := range found {
		found[i].Node = h.s.cfg.Node
	}
	return found, err
}

// shareable returns a stream as any node could run it, and whether there is a
// cluster and it can move. One that triggers a hard task stays with that task.
func (s *server) shareable(stream config.Stream) (config.Stream, bool) {
	path, name, err := s.cfg.Confine(stream.Source)
	if !s.cfg.Clustered() || err != nil || !ingest.IsShared(path) || stream.Watch != nil && stream.Watch.Trigger != "" {
		return stream, false
	}
	if !utf8.ValidString(name) {
		return stream, false // The cluster exchanges JSON, which would change the name.
	}
	stream.Source, stream.Loop, stream.Transport = name, stream.Loop || s.cfg.Loop, cmp.Or(stream.Transport, s.cfg.Transport)
	return stream, true
}
