package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/internal/report"
)

const (
	eventStream  = "mpsd-events"
	eventSubject = "mpsd.events."
	maxOutbox    = 1 << 14
	keptEvents   = 1000
	resendAfter  = 5 * time.Second
)

// Publish queues an event, without its still, until JetStream has acknowledged it.
func (n *Node) Publish(e report.Event) {
	e.Still = nil
	select {
	case n.outbox <- e:
	default:
		n.opt.Log("cluster: an event of kind %s will not reach NATS: %d are waiting", e.Kind, maxOutbox)
	}
}

// offerEvents does not end a session when JetStream takes no events, as on a
// full disk: streams must still find their nodes.
func (n *Node) offerEvents(ctx context.Context) {
	if time.Now().Before(n.resendAt) {
		return
	}
	err := n.sendEvents(ctx)
	if err == nil {
		n.resendAt = time.Time{}
		return
	}
	if n.resendAt.IsZero() {
		n.opt.Log("cluster: events wait, because NATS does not take them: %v", err)
	}
	n.resendAt = time.Now().Add(resendAfter)
}

// sendEvents sends a bounded number. One that is sent twice has the same ID.
func (n *Node) sendEvents(ctx context.Context) error {
	for until := time.Now().Add(planEvery); (n.unsent != nil || len(n.outbox) > 0) && time.Now().Before(until); {
		if n.unsent == nil {
			n.unsent = new(<-n.outbox)
		}
		text, _ := json.Marshal(n.unsent) // plain data cannot fail
		if _, err := n.js.Publish(ctx, eventSubject+keyOf(n.opt.ID), text, jetstream.WithMsgID(n.unsent.ID)); err != nil {
			return err
		}
		n.unsent = nil
	}
	return nil
}

// followEvents keeps a copy of the cluster's latest events.
func (n *Node) followEvents(ctx context.Context) (stop func(), err error) {
	stream, err := n.js.Stream(ctx, eventStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = n.js.CreateStream(ctx, jetstream.StreamConfig{Name: eventStream, Subjects: []string{eventSubject + ">"}, MaxMsgs: 1_000_000})
	}
	if err != nil {
		return nil, err
	}
	consumer, err := stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: max(stream.CachedInfo().State.LastSeq, keptEvents) - keptEvents + 1,
		InactiveThreshold: time.Minute,
	})
	if err != nil {
		return nil, err
	}
	following, err := consumer.Consume(func(msg jetstream.Msg) {
		var e report.Event
		n.mu.Lock()
		defer n.mu.Unlock()
		if json.Unmarshal(msg.Data(), &e) == nil && !slices.ContainsFunc(n.events, func(old report.Event) bool { return old.ID == e.ID }) {
			n.events = append(n.events[max(len(n.events)+1-keptEvents, 0):], e)
		}
	})
	if err != nil {
		return nil, err
	}
	return following.Stop, nil
}

// Events returns the latest events of all nodes.
func (n *Node) Events() []report.Event {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.events)
}
