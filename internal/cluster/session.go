package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
)

// beat is what a node says of itself, twice a second.
type beat struct {
	report.Node
	Leases   int               `json:"leases"`   // that its spare CPU allows for
	Refusals map[string]string `json:"refusals"` // the reasons, by key
}

// lease says who owns a stream. It lasts as long as that node's beat does, so
// the traffic to keep leases grows with the nodes and not with the streams.
type lease struct {
	Node string `json:"node"` // its ID
	Name string `json:"name"`
}

// session is one unbroken connection, with a live copy of the buckets.
type session struct {
	*Node
	began  time.Time
	wanted *mirror[config.Stream]
	leases *mirror[lease]
	nodes  *mirror[beat]
	status jetstream.KeyValue // each node's streams, read only when somebody asks

	leaving bool
}

// runSession returns nil once the node has left.
func (n *Node) runSession(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s, err := n.openSession(ctx)
	if err != nil {
		return err
	}
	stop, err := s.serve(ctx)
	if err != nil {
		return err
	}
	defer stop()
	n.setSession(s)
	defer n.setSession(nil)
	if n.joined {
		n.opt.Log("cluster: back in touch with NATS")
	}
	s.warnOfNamesake()
	n.joined = true

	tick, reconnects := time.NewTicker(planEvery), n.conn.Stats().Reconnects
	defer tick.Stop()
	for beaten, count := time.Now(), 0; err == nil; {
		select {
		case <-n.leave:
			s.handOver(ctx)
			return nil
		case <-ctx.Done():
			return nil
		case <-tick.C:
		}
		if n.conn.Stats().Reconnects != reconnects {
			return errors.New("the connection was lost") // and the copies may have missed changes
		}
		if time.Since(beaten) >= beatEvery-planEvery/2 {
			beaten, count = time.Now(), count+1
			err = s.beat(ctx, count%2 == 0)
		}
		if err == nil {
			n.offerEvents(ctx)
			err = s.reconcile(ctx)
		}
	}
	return err
}

func (s *session) warnOfNamesake() {
	name := s.host.Describe().Name
	for key, b := range s.liveNodes() {
		if b.Name == name && key != keyOf(s.opt.ID) {
			s.opt.Log("cluster: another node is named %s, or was until just now: give each its own --node", name)
		}
	}
}

func (n *Node) setSession(s *session) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.session = s
}

func (n *Node) openSession(ctx context.Context) (s *session, err error) {
	for limit := time.Now().Add(requestTimeout); !n.conn.IsConnected(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(limit) {
			return nil, ErrCutOff
		}
	}
	s = &session{Node: n, began: time.Now()}
	if s.status, err = n.bucket(ctx, "mpsd-status", 2*nodeTTL); err != nil {
		return nil, err
	}
	if s.nodes, err = newMirror[beat](ctx, n, "mpsd-nodes", nodeTTL); err != nil {
		return nil, err
	}
	if err := s.beat(ctx, true); err != nil {
		return nil, err
	}
	if s.wanted, err = newMirror[config.Stream](ctx, n, "mpsd-wanted", 0); err != nil {
		return nil, err
	}
	for i := 0; !n.joined && i < len(n.opt.Seeds); i++ {
		seed := &n.opt.Seeds[i]
		if err := s.wanted.put(ctx, keyOf(seed.Name), *seed); err != nil {
			return nil, err
		}
	}
	s.leases, err = newMirror[lease](ctx, n, "mpsd-leases", 0)
	return s, err
}

// bucket uses a bucket as it finds it, so that an operator can make one with replicas.
func (n *Node) bucket(ctx context.Context, name string, ttl time.Duration) (jetstream.KeyValue, error) {
	kv, err := n.js.KeyValue(ctx, name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		storage := jetstream.FileStorage
		if ttl > 0 {
			storage = jetstream.MemoryStorage
		}
		return n.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: name, TTL: ttl, Storage: storage})
	}
	return kv, err
}

func (s *session) beat(ctx context.Context, withStatus bool) error {
	b := beat{Node: s.host.Describe(), Leases: len(s.host.Running()), Refusals: map[string]string{}}
	for key, r := range s.refusals {
		if time.Now().After(r.until) {
			delete(s.refusals, key)
		} else if len(b.Refusals) < 256 {
			b.Refusals[key] = r.reason
		}
	}
	b.State = "up"
	if s.leaving {
		b.State = "leaving"
	}
	err := s.nodes.put(ctx, keyOf(s.opt.ID), b)
	if err == nil && withStatus {
		text, _ := json.Marshal(s.host.Streams()) // plain data cannot fail
		_, err = s.status.Put(ctx, keyOf(s.opt.ID), text)
	}
	return err
}

// handOver frees this node's leases while its streams still run.
func (s *session) handOver(ctx context.Context) {
	s.leaving = true
	if s.beat(ctx, false) != nil {
		return
	}
	var mine []string
	for key, l := range s.leases.snapshot() {
		if !l.deleted && l.value.Node == s.opt.ID && s.leases.remove(ctx, key, l.revision) == nil {
			mine = append(mine, key)
		}
	}
	for limit := time.Now().Add(handOverWithin); time.Now().Before(limit) && s.awaitsTakers(mine); {
		time.Sleep(planEvery / 2)
		if s.beat(ctx, false) != nil {
			return
		}
	}
	_ = s.nodes.kv.Delete(ctx, keyOf(s.opt.ID)) // or else they expire
	_ = s.status.Delete(ctx, keyOf(s.opt.ID))
}

// awaitsTakers reports whether one of the streams has no owner, but could have.
func (s *session) awaitsTakers(keys []string) bool {
	leases, nodes := s.leases.snapshot(), s.liveNodes()
	for _, key := range keys {
		for _, b := range nodes {
			if l := leases[key]; (l.deleted || l.value.Node == s.opt.ID) && b.State == "up" && b.Refusals[key] == "" {
				return true
			}
		}
	}
	return false
}
