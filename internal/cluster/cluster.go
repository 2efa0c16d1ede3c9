// Package cluster spreads streams over nodes through NATS JetStream, which does
// all the agreeing: who is alive is a key that expires, and who owns a stream is
// a key that changes by compare-and-swap. No video passes through it.
package cluster

import (
	"context"
	"encoding/base64"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
)

const (
	beatEvery      = 500 * time.Millisecond
	nodeTTL        = 2500 * time.Millisecond
	planEvery      = 200 * time.Millisecond
	requestTimeout = 1500 * time.Millisecond
	handOverWithin = 3 * time.Second
)

// Errors that callers tell apart.
var (
	ErrCutOff = errors.New("this node cannot reach NATS")
	ErrExists = errors.New("that name is taken")
)

// Host is the node's own pipeline.
type Host interface {
	// Start runs a stream for the cluster, if the node's admission accepts it.
	Start(config.Stream) error
	Stop(name string)
	// Running names the streams that Start has started.
	Running() []config.Stream
	// Streams reports on all the node's streams.
	Streams() []report.Stream
	Describe() report.Node
	Recordings(context.Context, report.Query) ([]report.Recording, error)
}

// Options says how to join.
type Options struct {
	Connection
	// ID tells this run of the node from all others, whatever their names.
	ID string
	// Seeds are streams that this node wants. They start here if NATS cannot be reached.
	Seeds []config.Stream
	Log   func(format string, args ...any)
}

// Node is one member. It is safe for concurrent use.
type Node struct {
	opt       Options
	host      Host
	conn      *nats.Conn
	js        jetstream.JetStream
	server    *embedded
	dialError atomic.Pointer[error]
	denial    atomic.Pointer[error]
	outbox    chan report.Event

	leave   chan struct{}
	cancel  func()
	running sync.WaitGroup

	// What only the session goroutine touches.
	refusals map[string]refusal
	joined   bool
	unsent   *report.Event // taken from the outbox, and not yet acknowledged
	resendAt time.Time     // after JetStream would not take it

	mu      sync.Mutex
	session *session // nil while cut off
	events  []report.Event
}

// Join starts a node. It does not wait for NATS to answer.
func Join(opt Options, host Host) (*Node, error) {
	n := &Node{opt: opt, host: host, outbox: make(chan report.Event, maxOutbox), leave: make(chan struct{}), refusals: map[string]refusal{}}
	if err := n.connect(); err != nil {
		return nil, err
	}
	var ctx context.Context
	ctx, n.cancel = context.WithCancel(context.Background())
	n.running.Go(func() { n.run(ctx) })
	return n, nil
}

// run holds a session for as long as NATS answers, and then the next. Between
// them the node's streams and hard tasks simply go on.
func (n *Node) run(ctx context.Context) {
	for reported := false; ; {
		began := time.Now()
		err := n.runSession(ctx)
		if err == nil || ctx.Err() != nil {
			return
		}
		if time.Since(began) > 2*requestTimeout && n.joined {
			reported = false
		}
		if !n.joined && !reported {
			n.startSeeds()
		}
		if !reported {
			reported = true
			n.opt.Log("cluster: cannot reach NATS (%v): this node's streams and hard tasks go on, and it keeps trying", n.explain(err))
		}
		select {
		case <-n.leave:
			return
		case <-time.After(beatEvery):
		}
	}
}

func (n *Node) startSeeds() {
	for _, s := range n.opt.Seeds {
		if err := n.host.Start(s); err != nil {
			n.opt.Log("%v", err)
		}
	}
}

func (n *Node) current() *session {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.session
}

// Leave hands this node's streams to the others, and waits a moment for them to
// be taken. The streams still run here when it returns.
func (n *Node) Leave() {
	close(n.leave)
	defer time.AfterFunc(handOverWithin+2*requestTimeout, n.cancel).Stop()
	n.running.Wait()
}

// Close sends the events that it still can, and disconnects. With no Leave
// before it, the others find out only when this node's beat expires.
func (n *Node) Close() {
	n.cancel()
	n.running.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	if err := n.sendEvents(ctx); err != nil || len(n.outbox) > 0 {
		n.opt.Log("cluster: the last events did not reach NATS")
	}
	n.conn.Close()
	n.server.close()
}

// keyOf turns any name into a valid key or subject token.
func keyOf(name string) string { return base64.RawURLEncoding.EncodeToString([]byte(name)) }
