package cluster

import (
	"context"
	"encoding/base64"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/internal/report"
)

// bucket describes a key-value bucket of JSON values.
type bucket struct {
	name string
	// ttl is how long a key lasts after it was set, or 0 for ever.
	ttl time.Duration
}

// The buckets are all that the nodes share, apart from events and searches. Their keys come from keyOf.
var (
	// nodesBucket holds a heartbeat under each node's ID.
	nodesBucket = bucket{name: "mpsd-nodes", ttl: nodeTTL}
	// statusBucket holds a []report.Stream under each node's ID.
	statusBucket = bucket{name: "mpsd-status", ttl: 2 * nodeTTL}
	// wantedBucket holds a config.Stream under the name of each stream that should run somewhere.
	wantedBucket = bucket{name: "mpsd-wanted"}
	// leasesBucket holds a lease under the name of each stream that has an owner.
	leasesBucket = bucket{name: "mpsd-leases"}
)

// open creates a bucket if there is none. It uses an existing one as it is, so that an operator can make one with
// replicas.
func (b bucket) open(ctx context.Context, js jetstream.JetStream) (jetstream.KeyValue, error) {
	kv, err := js.KeyValue(ctx, b.name)
	if !errors.Is(err, jetstream.ErrBucketNotFound) {
		return kv, err
	}
	storage := jetstream.FileStorage
	if b.ttl > 0 {
		storage = jetstream.MemoryStorage
	}
	return js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: b.name, TTL: b.ttl, Storage: storage})
}

// keyOf turns any name into a valid key or subject token.
func keyOf(name string) string { return base64.RawURLEncoding.EncodeToString([]byte(name)) }

// These are the states of a node. Only one that is up takes streams.
const (
	nodeUp      = "up"
	nodeLeaving = "leaving"
	nodeCutOff  = "cut off"
)

// heartbeat is what a node regularly says of itself.
type heartbeat struct {
	report.Node
	// Leases is the number of the cluster's streams that SpareCPU already allows for.
	Leases int `json:"leases"`
	// Refusals gives the reason for each stream that the node will not take at present, by the stream's key.
	Refusals map[string]string `json:"refusals"`
}

// accepts reports whether the node would try to run the stream with the given key.
func (h heartbeat) accepts(stream string) bool { return h.State == nodeUp && h.Refusals[stream] == "" }

// lease says which node owns a stream. It is valid for as long as that node's heartbeat is, and needs no renewal. The
// traffic that keeps leases therefore grows with the nodes, and not with the streams.
type lease struct {
	NodeID   string `json:"node"`
	NodeName string `json:"name"`
}
