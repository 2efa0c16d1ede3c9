package cluster

import (
	"context"
	"encoding/json"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/internal/report"
)

const (
	maxOutbox = 1 << 14
	// resendAfter is how long events wait after JetStream has failed to take one.
	resendAfter = 5 * time.Second
)

// outbox holds this node's events until JetStream has acknowledged them. Any goroutine may call add, but only one at a
// time may call the other methods.
type outbox struct {
	js      jetstream.Publisher
	subject string
	log     func(format string, args ...any)

	queue chan report.Event
	// unacknowledged is the event that has left the queue but has not been acknowledged, or nil.
	unacknowledged *report.Event
	// resendAt is when to try again after a failure. It is zero while sending works.
	resendAt time.Time
}

func newOutbox(js jetstream.Publisher, subject string, log func(format string, args ...any)) *outbox {
	return &outbox{js: js, subject: subject, log: log, queue: make(chan report.Event, maxOutbox)}
}

// add queues an event, or drops it if the queue is full.
func (o *outbox) add(e report.Event) {
	select {
	case o.queue <- e:
	default:
		o.log("cluster: an event of kind %s will not reach NATS: %d are waiting", e.Kind, maxOutbox)
	}
}

func (o *outbox) empty() bool { return o.unacknowledged == nil && len(o.queue) == 0 }

// trySend is like send, but pauses after a failure, and logs the first of a run. It returns no error, because streams
// must still find their nodes while JetStream takes no events, as on a full disk.
func (o *outbox) trySend(ctx context.Context) {
	if time.Now().Before(o.resendAt) {
		return
	}
	err := o.send(ctx)
	if err == nil {
		o.resendAt = time.Time{}
		return
	}
	if o.resendAt.IsZero() {
		o.log("cluster: events wait, because NATS does not take them: %v", err)
	}
	o.resendAt = time.Now().Add(resendAfter)
}

// send publishes events in order until none is left or one fails. It begins no more after reconcileEvery, so that a
// backlog does not hold up the heartbeat. An event that is sent twice has the same ID, by which JetStream knows it.
func (o *outbox) send(ctx context.Context) error {
	deadline := time.Now().Add(reconcileEvery)
	for !o.empty() && time.Now().Before(deadline) {
		if o.unacknowledged == nil {
			o.unacknowledged = new(<-o.queue)
		}
		text, _ := json.Marshal(o.unacknowledged) // Plain data always encodes.
		if _, err := o.js.Publish(ctx, o.subject, text, jetstream.WithMsgID(o.unacknowledged.ID)); err != nil {
			return err
		}
		o.unacknowledged = nil
	}
	return nil
}
