package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/internal/report"
)

const (
	eventStreamName = "mpsd-events"
	// eventSubjectPrefix and a node's key make the subject of that node's events.
	eventSubjectPrefix = "mpsd.events."

	// eventsInStream is how many events JetStream keeps, and eventsInLog how many each node keeps a copy of.
	eventsInStream = 1_000_000
	eventsInLog    = 1000
)

// Publish queues an event, without its still, until JetStream has acknowledged it. It never blocks.
func (n *Node) Publish(e report.Event) {
	e.Still = nil
	n.outbox.add(e)
}

// Events returns the latest events of all nodes, in the order in which JetStream took them.
func (n *Node) Events() []report.Event { return n.events.list() }

// eventLog is a copy of the cluster's latest events, which outlasts a session. It is safe for concurrent use.
type eventLog struct {
	mu     sync.Mutex
	events []report.Event
}

// follow reads the latest events from JetStream, and then each new one, until stop is called.
func (l *eventLog) follow(ctx context.Context, js jetstream.JetStream) (stop func(), err error) {
	stream, err := openEventStream(ctx, js)
	if err != nil {
		return nil, err
	}
	// Sequence numbers begin at 1.
	last := stream.CachedInfo().State.LastSeq
	first := last - min(last, eventsInLog) + 1
	consumer, err := stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       first,
		InactiveThreshold: time.Minute,
	})
	if err != nil {
		return nil, err
	}
	consuming, err := consumer.Consume(func(msg jetstream.Msg) {
		var e report.Event
		if err := json.Unmarshal(msg.Data(), &e); err == nil {
			l.add(e)
		}
	})
	if err != nil {
		return nil, err
	}
	return consuming.Stop, nil
}

// openEventStream creates the stream if there is none, and uses an existing one as it is.
func openEventStream(ctx context.Context, js jetstream.JetStream) (jetstream.Stream, error) {
	stream, err := js.Stream(ctx, eventStreamName)
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return stream, err
	}
	return js.CreateStream(ctx, jetstream.StreamConfig{
		Name:     eventStreamName,
		Subjects: []string{eventSubjectPrefix + ">"},
		MaxMsgs:  eventsInStream,
	})
}

// add ignores an event that the log has already, because each new session reads the latest ones again.
func (l *eventLog) add(e report.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if slices.ContainsFunc(l.events, func(old report.Event) bool { return old.ID == e.ID }) {
		return
	}
	if len(l.events) == eventsInLog {
		l.events = l.events[1:]
	}
	l.events = append(l.events, e)
}

func (l *eventLog) list() []report.Event {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.events)
}
