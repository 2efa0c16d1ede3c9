package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
)

// AddStream asks the cluster to run a stream somewhere.
func (n *Node) AddStream(ctx context.Context, stream config.Stream) error {
	s := n.current()
	if s == nil {
		return ErrCutOff
	}
	key := keyOf(stream.Name)
	old, err := s.wanted.snapshot()[key], errRaced
	if old.revision == 0 || old.deleted {
		err = s.wanted.write(key, stream, func(text []byte) (uint64, error) { return s.wanted.kv.Create(ctx, key, text) })
	}
	if errors.Is(err, errRaced) {
		return fmt.Errorf("stream %s: %w", stream.Name, ErrExists)
	}
	return cutOff(err)
}

// RemoveStream removes a stream from the cluster, and reports whether it was there.
func (n *Node) RemoveStream(ctx context.Context, name string) (bool, error) {
	s := n.current()
	if s == nil {
		return false, ErrCutOff
	}
	e := s.wanted.snapshot()[keyOf(name)]
	if e.revision == 0 || e.deleted {
		return false, nil
	}
	return true, cutOff(s.wanted.remove(ctx, keyOf(name), e.revision))
}

func cutOff(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrCutOff, err)
}

// Nodes lists the live nodes; while cut off, only this one.
func (n *Node) Nodes() []report.Node {
	s := n.current()
	if s == nil {
		me := n.host.Describe()
		me.State = "cut off"
		return []report.Node{me}
	}
	nodes := []report.Node{}
	for _, b := range s.liveNodes() {
		nodes = append(nodes, b.Node)
	}
	slices.SortFunc(nodes, func(a, b report.Node) int { return cmp.Compare(a.Name, b.Name) })
	return nodes
}

// Streams lists the streams of all nodes, and those that none has taken.
func (n *Node) Streams(ctx context.Context) []report.Stream {
	streams, s := n.host.Streams(), n.current()
	if s == nil {
		return streams
	}
	nodes, leases := s.liveNodes(), s.leases.snapshot()
	for key := range nodes {
		if key != keyOf(n.opt.ID) {
			streams = append(streams, s.streamsOf(ctx, key, leases)...)
		}
	}
	listed := map[string]bool{}
	for _, r := range streams {
		listed[r.Name] = true
	}
	for key, want := range s.wanted.snapshot() {
		if !want.deleted && !listed[want.value.Name] {
			streams = append(streams, waiting(key, &want.value, leases[key], nodes))
		}
	}
	slices.SortFunc(streams, func(a, b report.Stream) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Node, b.Node)) })
	return streams
}

// streamsOf returns another node's last report, less what it has lost since.
func (s *session) streamsOf(ctx context.Context, node string, leases map[string]entry[lease]) (streams []report.Stream) {
	e, err := s.status.Get(ctx, node)
	if err != nil || json.Unmarshal(e.Value(), &streams) != nil {
		return nil
	}
	return slices.DeleteFunc(streams, func(r report.Stream) bool {
		l := leases[keyOf(r.Name)]
		return r.Live == nil || l.revision > 0 && !l.deleted && keyOf(l.value.Node) != node
	})
}

// waiting describes a wanted stream that no node reports on.
func waiting(key string, stream *config.Stream, l entry[lease], nodes map[string]beat) report.Stream {
	r := new(report.Tally).Stream(stream.Name, "")
	r.Live = &report.Live{Source: ingest.Redact(stream.Source), State: "unplaced"}
	if _, alive := nodes[keyOf(l.value.Node)]; alive && !l.deleted {
		r.Node, r.State = l.value.Name, "waiting"
		return r
	}
	var reasons []string
	for _, b := range nodes {
		if reason := b.Refusals[key]; reason != "" {
			reasons = append(reasons, b.Name+": "+reason)
		}
	}
	slices.Sort(reasons)
	r.Error = strings.Join(reasons, "; ")
	if len(reasons) == 0 {
		r.State = "waiting" // for a node to take it
	}
	return r
}
