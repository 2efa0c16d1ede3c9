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

// clusterHost is the server as a cluster.Host. Its answers cover this node alone.
type clusterHost struct{ s *server }

func (h clusterHost) Start(stream config.Stream) error {
	return h.s.pipeline.AddStream(stream, registry.FromCluster)
}

func (h clusterHost) Stop(name string) {
	_ = h.s.pipeline.RemoveStream(name) // It may be gone already.
}

func (h clusterHost) Running() []config.Stream { return h.s.pipeline.Settings(registry.FromCluster) }

func (h clusterHost) Streams() []report.Stream { return h.s.pipeline.Streams() }

func (h clusterHost) Describe() report.Node {
	load, lanes := h.s.pipeline.Load()
	memory := h.s.pipeline.Memory()
	node := report.Node{
		Name:        h.s.cfg.Node,
		State:       "up",
		Lanes:       lanes,
		SpareCPU:    report.Round(float64(lanes) - load),
		SpareMemory: int64(h.s.cfg.Memory) - memory.A.Used - memory.B.Used - memory.C.Used,
		Streams:     len(h.s.pipeline.Tiles()),
	}
	if h.s.web != nil {
		node.URL = h.s.web.URL
	}
	return node
}

func (h clusterHost) Recordings(ctx context.Context, q report.Query) ([]report.Recording, error) {
	if h.s.store == nil {
		return nil, nil
	}
	found, err := h.s.store.Recordings(ctx, q)
	for i := range found {
		found[i].Node = h.s.cfg.Node
	}
	return found, err
}

// forAnyNode returns a stream with this node's defaults filled in, and its file named inside the media folder. It
// reports false if there is no cluster, or if the stream must stay on this node.
func forAnyNode(cfg *config.Config, stream config.Stream) (config.Stream, bool) {
	if !cfg.Clustered() {
		return stream, false
	}
	if stream.Watch != nil && stream.Watch.Trigger != "" || cfg.HasVisionOn(stream.Name) {
		return stream, false // It stays with its hard task or its vision task.
	}
	portable := stream
	for _, source := range portable.Sources() {
		path, name, err := cfg.Confine(*source)
		// The cluster exchanges JSON, which would change a name that is not UTF-8.
		if err != nil || !ingest.IsShared(path) || !utf8.ValidString(name) {
			return stream, false
		}
		*source = name
	}
	stream = portable
	stream.Loop = stream.Loop || cfg.Loop
	stream.Transport = cmp.Or(stream.Transport, cfg.Transport)
	return stream, true
}
