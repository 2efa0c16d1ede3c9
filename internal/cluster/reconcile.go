package cluster

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/internal/config"
)

func (s *session) snapshot() snapshot {
	return snapshot{
		wanted:  s.wanted.snapshot(),
		leases:  s.leases.snapshot(),
		nodes:   s.liveNodes(),
		settled: time.Since(s.began) > nodeTTL,
	}
}

// reconcile makes what runs here agree with the buckets, and claims this node's share of the streams with no owner.
// Losing a race for a key is no error, because the next round decides again.
func (s *session) reconcile(ctx context.Context) error {
	snap := s.snapshot()
	failures := s.failures()
	var errs []error

	running := map[string]bool{}
	for _, stream := range s.host.Running() {
		key := keyOf(stream.Name)
		running[key] = true
		errs = append(errs, s.keepOrStop(ctx, stream, snap, failures[stream.Name]))
	}
	for key, l := range snap.leases {
		if s.holds(l) && !running[key] {
			errs = append(errs, s.leases.remove(ctx, key, l.revision))
		}
	}
	for _, key := range snap.share(s.key(), s.refusals) {
		if !running[key] {
			errs = append(errs, s.claim(ctx, snap.wanted[key].value, snap.leases[key]))
		}
	}

	errs = slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, errConflict) })
	return cmp.Or(errs...)
}

// failures returns the error of each stream here that admission has refused or that has failed, by its name.
func (s *session) failures() map[string]string {
	failures := map[string]string{}
	for _, stream := range s.host.Streams() {
		if stream.State == "refused" || stream.State == "failed" {
			failures[stream.Name] = stream.Error
		}
	}
	return failures
}

// keepOrStop decides on a stream that runs here. If it stops the stream, the next round frees any lease on it.
func (s *session) keepOrStop(ctx context.Context, stream config.Stream, snap snapshot, failure string) error {
	key := keyOf(stream.Name)
	want := snap.wanted[key]
	l := snap.leases[key]
	switch {
	case want.revision == 0:
		// A removal would have left a deleted entry, so NATS has lost its data. Put the stream back.
		return s.wanted.swap(ctx, key, stream, 0)
	case want.deleted || !reflect.DeepEqual(want.value, stream):
		// The stream has been removed or changed. A changed one is then placed like a new one.
		s.host.Stop(stream.Name)
	case failure != "":
		s.refusals.add(key, failure, time.Now())
		s.host.Stop(stream.Name)
	case s.holds(l):
		// All is as it should be.
	case s.isFree(ctx, l):
		return s.takeLease(ctx, key, l)
	default:
		s.opt.Log("cluster: stream %s now belongs to node %s", stream.Name, l.value.NodeName)
		s.host.Stop(stream.Name)
	}
	return nil
}

// claim takes a stream's lease if it is free, and only then starts the stream. If that fails, the next round frees the
// lease again.
func (s *session) claim(ctx context.Context, stream config.Stream, l entry[lease]) error {
	if !s.isFree(ctx, l) {
		return nil
	}
	key := keyOf(stream.Name)
	if err := s.takeLease(ctx, key, l); err != nil {
		return err
	}
	if err := s.host.Start(stream); err != nil {
		s.refusals.add(key, err.Error(), time.Now())
	}
	return nil
}

// holds reports whether a lease is this node's.
func (s *session) holds(l entry[lease]) bool { return l.exists() && l.value.NodeID == s.opt.ID }

// isFree reports whether a lease has no holder, or one that is dead. It asks NATS and not the mirror, because only the
// clock of NATS decides that a heartbeat has expired.
func (s *session) isFree(ctx context.Context, l entry[lease]) bool {
	if !l.exists() {
		return true
	}
	_, err := s.nodes.kv.Get(ctx, keyOf(l.value.NodeID))
	return errors.Is(err, jetstream.ErrKeyNotFound)
}

// takeLease makes this node a stream's owner, or returns errConflict if the lease is no longer the old one.
func (s *session) takeLease(ctx context.Context, key string, old entry[lease]) error {
	mine := lease{NodeID: s.opt.ID, NodeName: s.host.Describe().Name}
	return s.leases.swap(ctx, key, mine, old.revision)
}
