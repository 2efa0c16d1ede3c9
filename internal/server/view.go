package server

import (
	"context"
	"slices"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/store"
)

// With roster.go, these make the server a web.Backend.

func (s *server) Summary(intervals int) *report.Summary {
	summary := s.pipeline.Summary(intervals)
	summary.Node = s.cfg.Node
	if s.recorder != nil {
		summary.Store = new(s.recorder.Status())
	}
	return summary
}

func (s *server) Nodes() []report.Node {
	if node := s.cluster.Load(); node != nil {
		return node.Nodes()
	}
	return []report.Node{host{s}.Describe()}
}

func (s *server) Streams(ctx context.Context) []report.Stream {
	if node := s.cluster.Load(); node != nil {
		return node.Streams(ctx)
	}
	return s.pipeline.Streams()
}

func (s *server) Recordings(ctx context.Context, q report.Query) ([]report.Recording, error) {
	if node := s.cluster.Load(); node != nil {
		return node.Recordings(ctx, q)
	}
	return host{s}.Recordings(ctx, q)
}

func (s *server) recentEvents() []report.Event {
	s.eventsMu.Lock()
	defer s.eventsMu.Unlock()
	return slices.Clone(s.events)
}

// Events merges this node's store with its latest events and the cluster's.
func (s *server) Events(ctx context.Context, q report.Query) (events []report.Event, err error) {
	if s.store != nil {
		if events, err = s.store.Events(ctx, q); err != nil {
			return nil, err
		}
	}
	events = append(events, s.recentEvents()...)
	if node := s.cluster.Load(); node != nil {
		events = append(events, node.Events()...)
	}
	seen := map[string]bool{}
	events = slices.DeleteFunc(events, func(e report.Event) bool {
		again := seen[e.ID]
		seen[e.ID] = true
		return again || !q.Matches(&e)
	})
	slices.SortFunc(events, func(a, b report.Event) int { return a.Time.Compare(b.Time) })
	return events[max(len(events)-q.Limit, 0):], nil
}

func (s *server) EventStill(ctx context.Context, id string) ([]byte, error) {
	for _, e := range s.recentEvents() {
		if e.ID == id && e.HasStill {
			return e.Still, nil
		}
	}
	if s.store == nil {
		return nil, store.ErrNothing
	}
	return s.store.EventStill(ctx, id)
}
