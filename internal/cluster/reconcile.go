package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/internal/config"
)

const (
	assumedLoad = 0.05 // of a stream that no beat allows for yet
	refuseFor   = 10 * time.Second
	maxClaims   = 32 // in one round, so that the beat is never late
)

// refusal is why this node will not take a stream for a while.
type refusal struct {
	reason string
	until  time.Time
}

// liveNodes returns the beats that have not expired, by key.
func (s *session) liveNodes() map[string]beat {
	s.nodes.expire(nodeTTL)
	live := map[string]beat{}
	for key, e := range s.nodes.snapshot() {
		if !e.deleted {
			live[key] = e.value
		}
	}
	return live
}

// reconcile makes what runs here agree with the buckets, and claims this node's
// part of what has no owner.
func (s *session) reconcile(ctx context.Context) error {
	wanted, leases := s.wanted.snapshot(), s.leases.snapshot()
	trouble, running := map[string]string{}, map[string]bool{}
	for _, r := range s.host.Streams() {
		if r.State == "refused" || r.State == "failed" {
			trouble[r.Name] = r.Error
		}
	}
	var errs []error
	for _, stream := range s.host.Running() {
		key := keyOf(stream.Name)
		running[key] = true
		errs = append(errs, s.keep(ctx, stream, wanted[key], leases[key], trouble[stream.Name]))
	}
	for key, l := range leases {
		if !l.deleted && l.value.Node == s.opt.ID && !running[key] {
			errs = append(errs, s.leases.remove(ctx, key, l.revision))
		}
	}
	for _, key := range s.myShare(wanted, leases) {
		if !running[key] {
			errs = append(errs, s.claim(ctx, wanted[key].value, leases[key]))
		}
	}
	return cmp.Or(slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, errRaced) })...)
}

// keep decides on a stream that runs here.
func (s *session) keep(ctx context.Context, stream config.Stream, want entry[config.Stream], l entry[lease], trouble string) error {
	key, owned := keyOf(stream.Name), l.revision > 0 && !l.deleted
	switch {
	case want.revision == 0: // NATS has lost its data, since a removal leaves a mark
		return s.wanted.swap(ctx, key, stream, 0)
	case want.deleted || !reflect.DeepEqual(want.value, stream):
		// It has been removed or changed, and so stops.
	case trouble != "":
		s.refusals[key] = refusal{fmt.Sprintf("%.300s", trouble), time.Now().Add(refuseFor)}
	case owned && l.value.Node == s.opt.ID:
		return nil
	case !owned || s.isGone(ctx, l.value.Node):
		return s.leases.swap(ctx, key, s.myLease(), l.revision)
	default:
		s.opt.Log("cluster: stream %s now belongs to node %s", stream.Name, l.value.Name)
	}
	s.host.Stop(stream.Name) // the next round frees its lease
	return nil
}

func (s *session) myLease() lease { return lease{s.opt.ID, s.host.Describe().Name} }

// isGone asks NATS, whose clock alone decides that a node's beat has expired.
func (s *session) isGone(ctx context.Context, id string) bool {
	_, err := s.nodes.kv.Get(ctx, keyOf(id))
	return errors.Is(err, jetstream.ErrKeyNotFound)
}

// myShare deals the streams with no owner to the nodes, each to the one with
// the most spare CPU. All nodes deal alike once their copies agree; until then
// the swap keeps two from taking the same stream.
func (s *session) myShare(wanted map[string]entry[config.Stream], leases map[string]entry[lease]) (mine []string) {
	nodes, held := s.liveNodes(), map[string]int{}
	// After NATS itself was away, the others need time to show that they are alive.
	settled := time.Since(s.began) > nodeTTL
	var free []string
	for key, want := range wanted {
		l := leases[key]
		owner := keyOf(l.value.Node)
		switch _, alive := nodes[owner]; {
		case want.deleted:
		case l.revision == 0 || l.deleted || !alive && settled:
			free = append(free, key)
		default:
			held[owner]++
		}
	}
	slices.Sort(free)

	me, order, spare := keyOf(s.opt.ID), slices.Sorted(maps.Keys(nodes)), map[string]float64{}
	for key, b := range nodes {
		spare[key] = b.SpareCPU - assumedLoad*float64(held[key]-b.Leases)
	}
	for _, key := range free {
		best := ""
		for _, node := range order {
			if b := nodes[node]; b.State == "up" && b.Refusals[key] == "" && (best == "" || spare[node] > spare[best]) {
				best = node
			}
		}
		spare[best] -= assumedLoad
		if best == me && s.refusals[key].reason == "" {
			mine = append(mine, key)
			if len(mine) == maxClaims {
				break
			}
		}
	}
	return mine
}

func (s *session) claim(ctx context.Context, stream config.Stream, l entry[lease]) error {
	key := keyOf(stream.Name)
	if l.revision > 0 && !l.deleted && !s.isGone(ctx, l.value.Node) {
		return nil
	}
	if err := s.leases.swap(ctx, key, s.myLease(), l.revision); err != nil {
		return err
	}
	if err := s.host.Start(stream); err != nil {
		s.refusals[key] = refusal{fmt.Sprintf("%.300v", err), time.Now().Add(refuseFor)}
	}
	return nil
}
