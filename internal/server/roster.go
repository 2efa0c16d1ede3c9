package server

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/store"
)

// The kinds of settings that a store remembers.
const streamKind, taskKind = "stream", "task"

// addConfigured adds the streams of the configuration, and returns those that
// are the cluster's to place. It fails only if no source at all can be opened:
// one camera's fault must not keep the others dark.
func (s *server) addConfigured() (seeds []config.Stream, err error) {
	var failures []error
	for _, stream := range s.cfg.Streams {
		if shared, ok := s.shareable(fromWorkingFolder(stream)); ok {
			seeds = append(seeds, shared)
		} else if err := s.pipeline.AddStandingStream(stream, registry.FromConfig); err != nil {
			failures = append(failures, err)
		}
	}
	if err = errors.Join(failures...); err != nil && len(failures) < len(s.cfg.Streams) {
		s.log.Printf("%v", err)
		err = nil
	}
	return seeds, err
}

// fromWorkingFolder keeps a configured file from being looked for under the
// media folder, as one from the API is.
func fromWorkingFolder(stream config.Stream) config.Stream {
	if path, err := filepath.Abs(stream.Source); err == nil && !strings.Contains(stream.Source, "://") {
		stream.Source = path
	}
	return stream
}

// addRemembered adds what the API added in earlier runs. What no longer fits
// stays in the store, for a run in which it does.
func (s *server) addRemembered() error {
	if s.store == nil {
		return nil
	}
	tasks, err := store.Recall[config.Hard](s.store, taskKind)
	streams, streamsErr := store.Recall[config.Stream](s.store, streamKind)
	note := func(err error) {
		if err != nil && !errors.Is(err, registry.ErrExists) { // the configuration wins
			s.log.Printf("remembered in the store, but not running: %v", err)
		}
	}
	for _, task := range tasks {
		note(s.pipeline.AddTask(task))
	}
	for _, stream := range streams {
		note(s.pipeline.AddStandingStream(stream, registry.FromAPI))
	}
	return errors.Join(err, streamsErr)
}

func (s *server) AddStream(ctx context.Context, stream config.Stream) error {
	if err := stream.Validate(); err != nil {
		return err
	}
	if slices.ContainsFunc(s.Streams(ctx), func(r report.Stream) bool { return r.Name == stream.Name }) {
		return fmt.Errorf("stream %s: %w", stream.Name, registry.ErrExists)
	}
	if shared, ok := s.shareable(stream); ok {
		return s.cluster.Load().AddStream(ctx, shared)
	}
	if err := s.pipeline.AddStream(stream, registry.FromAPI); err != nil {
		return err
	}
	return s.remember(streamKind, stream.Name, stream, s.pipeline.RemoveStream)
}

func (s *server) RemoveStream(ctx context.Context, name string) error {
	node := s.cluster.Load()
	if node == nil || s.isPinnedHere(name) {
		return s.forget(streamKind, name, s.pipeline.RemoveStream)
	}
	if found, err := node.RemoveStream(ctx, name); found || err != nil {
		return err
	}
	for _, r := range node.Streams(ctx) {
		if r.Name == name && r.Node != s.cfg.Node {
			return fmt.Errorf("%w: stream %s stays on node %s, so remove it there", admission.ErrRefused, name, r.Node)
		}
	}
	return s.forget(streamKind, name, s.pipeline.RemoveStream)
}

func (s *server) isPinnedHere(name string) bool {
	return slices.ContainsFunc(append(s.pipeline.Settings(registry.FromConfig), s.pipeline.Settings(registry.FromAPI)...),
		func(c config.Stream) bool { return c.Name == name })
}

func (s *server) AddTask(task config.Hard) error {
	if err := s.pipeline.AddTask(task); err != nil {
		return err
	}
	return s.remember(taskKind, task.Name, task, s.pipeline.RemoveTask)
}

func (s *server) RemoveTask(name string) error {
	return s.forget(taskKind, name, s.pipeline.RemoveTask)
}

// remember undoes an addition that would not survive a restart.
func (s *server) remember(kind, name string, settings any, undo func(string) error) error {
	if s.store == nil {
		return nil
	}
	if err := s.store.Remember(kind, name, settings); err != nil {
		return errors.Join(fmt.Errorf("%w: the store cannot keep it: %w", admission.ErrRefused, err), undo(name))
	}
	return nil
}

// forget also removes what is remembered, but does not run.
func (s *server) forget(kind, name string, remove func(string) error) error {
	removal := remove(name)
	if s.store == nil || removal != nil && !errors.Is(removal, registry.ErrNotFound) {
		return removal
	}
	found, err := s.store.Forget(kind, name)
	switch {
	case err != nil:
		return fmt.Errorf("%w: it has stopped, but the store cannot forget it, so it would come back at a restart: %w", admission.ErrRefused, err)
	case found:
		return nil
	}
	return removal
}
