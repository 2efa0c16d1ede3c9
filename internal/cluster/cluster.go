// Package cluster spreads streams over nodes through NATS JetStream. No video passes through it.
//
// There is no leader, and JetStream does all the agreeing. A node is alive while its heartbeat, a key that expires, is
// there. A stream is wanted while its settings are in a bucket, and belongs to the node that holds its lease, a key
// that changes only by compare-and-swap. Each node mirrors these buckets, works out the same placement from them, and
// claims the streams that fall to it.
package cluster

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
)

const (
	heartbeatEvery = 500 * time.Millisecond
	// nodeTTL is how long after its last heartbeat a node counts as alive.
	nodeTTL        = 2500 * time.Millisecond
	reconcileEvery = 200 * time.Millisecond
	requestTimeout = 1500 * time.Millisecond
	// handOverWithin is how long a node that leaves waits for others to take its streams.
	handOverWithin = 3 * time.Second
	// stableSession is how long a session must last for its end to count as a new outage.
	stableSession = 2 * requestTimeout
)

var (
	// ErrCutOff means that a request needs NATS, which does not answer.
	ErrCutOff = errors.New("this node cannot reach NATS")
	// ErrExists means that the cluster has a stream of that name already.
	ErrExists = errors.New("that name is taken")
)

// Host is the node's own pipeline. Its methods are called concurrently.
type Host interface {
	// Start runs a stream for the cluster, if the node's admission accepts it.
	Start(config.Stream) error
	// Stop ends a stream that Start has started.
	Stop(name string)
	// Running returns the settings of the streams that Start has started.
	Running() []config.Stream
	// Streams reports on all the node's streams, including those that are not the cluster's.
	Streams() []report.Stream
	// Describe returns the node's name and its spare capacity.
	Describe() report.Node
	// Recordings searches the node's own store.
	Recordings(context.Context, report.Query) ([]report.Recording, error)
}

// Options says how to join a cluster.
type Options struct {
	Connection
	// ID tells this run of the node from all others, whatever their names.
	ID string
	// Seeds are streams that this node adds to the cluster. They start here if NATS cannot be reached.
	Seeds []config.Stream
	Log   func(format string, args ...any)
}

// Node is one member of a cluster. It is safe for concurrent use.
type Node struct {
	opt    Options
	host   Host
	client *client
	outbox *outbox
	events eventLog
	// current is the session, or nil while the node is cut off.
	current atomic.Pointer[session]

	// leave is closed to ask the node to hand its streams over.
	leave   chan struct{}
	cancel  context.CancelFunc
	running sync.WaitGroup

	// The remaining fields outlast a session. Only the goroutine that calls run touches them.

	refusals refusals
	// joined says that the node has had a session, and so has added its seeds.
	joined bool
}

// Join starts a node. It does not wait for NATS to answer.
func Join(opt Options, host Host) (*Node, error) {
	client, err := connect(opt.Connection, opt.Log)
	if err != nil {
		return nil, err
	}
	n := newNode(opt, host, client)
	ctx, cancel := context.WithCancel(context.Background())
	n.cancel = cancel
	n.running.Go(func() { n.run(ctx) })
	return n, nil
}

// newNode returns a Node that has no session and no goroutine yet.
func newNode(opt Options, host Host, client *client) *Node {
	return &Node{
		opt:      opt,
		host:     host,
		client:   client,
		outbox:   newOutbox(client.js, eventSubjectPrefix+keyOf(opt.ID), opt.Log),
		leave:    make(chan struct{}),
		refusals: refusals{},
	}
}

// run holds a session for as long as NATS answers, and then tries for the next. Between sessions, the node's streams
// and hard tasks simply go on. It logs each outage once.
func (n *Node) run(ctx context.Context) {
	inOutage := false
	for {
		began := time.Now()
		err := n.runSession(ctx)
		if err == nil || ctx.Err() != nil {
			return
		}
		wasStable := n.joined && time.Since(began) > stableSession
		if !inOutage || wasStable {
			inOutage = true
			n.beginOutage(err)
		}
		select {
		case <-n.leave:
			return
		case <-time.After(heartbeatEvery):
		}
	}
}

// beginOutage logs why NATS cannot be reached. If it never could, the seeds start here.
func (n *Node) beginOutage(err error) {
	if !n.joined {
		for _, seed := range n.opt.Seeds {
			if err := n.host.Start(seed); err != nil {
				n.opt.Log("%v", err)
			}
		}
	}
	n.opt.Log("cluster: cannot reach NATS (%v): this node's streams and hard tasks go on, and it keeps trying",
		n.client.explain(err))
}

// Leave hands this node's streams to the others, and waits a moment for them to be taken. The streams still run here
// when it returns. It may be called once, before Close.
func (n *Node) Leave() {
	close(n.leave)
	giveUp := time.AfterFunc(handOverWithin+2*requestTimeout, n.cancel)
	defer giveUp.Stop()
	n.running.Wait()
}

// Close sends the events that it still can, and disconnects. With no Leave before it, the others find out only when
// this node's heartbeat expires.
func (n *Node) Close() {
	n.cancel()
	n.running.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	if err := n.outbox.send(ctx); err != nil || !n.outbox.empty() {
		n.opt.Log("cluster: the last events did not reach NATS")
	}
	n.client.close()
}
