package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/nats-io/nats.go"

	"example.org/mpsd/internal/report"
)

const recordingsSubject = "mpsd.recordings"

// question is a search that one node puts to the others.
type question struct {
	report.Query
	Asker string
}

// serve answers other nodes' searches, and follows their events.
func (s *session) serve(ctx context.Context) (stop func(), err error) {
	sub, err := s.conn.Subscribe(recordingsSubject, func(msg *nats.Msg) {
		var q question
		if json.Unmarshal(msg.Data, &q) != nil || q.Asker == s.opt.ID {
			return
		}
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		found, _ := s.host.Recordings(ctx, q.Query) // a node that cannot search has none to offer
		text, _ := json.Marshal(found)
		_ = msg.Respond(text) // the asker stops waiting by itself
	})
	if err != nil {
		return nil, err
	}
	stopEvents, err := s.followEvents(ctx)
	if err != nil {
		return nil, errors.Join(err, sub.Unsubscribe())
	}
	return func() {
		_ = sub.Unsubscribe() // fails only on a closed connection
		stopEvents()
	}, nil
}

// Recordings searches the store of this node, and of all others that answer in time.
func (n *Node) Recordings(ctx context.Context, q report.Query) ([]report.Recording, error) {
	all, err := n.host.Recordings(ctx, q)
	s := n.current()
	if s == nil || err != nil {
		return all, err
	}
	inbox := n.conn.NewInbox()
	answers, err := n.conn.SubscribeSync(inbox)
	if err != nil {
		return nil, cutOff(err)
	}
	defer func() { _ = answers.Unsubscribe() }()
	text, _ := json.Marshal(question{q, n.opt.ID}) // plain data cannot fail
	if err := n.conn.PublishRequest(recordingsSubject, inbox, text); err != nil {
		return nil, cutOff(err)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	others := s.liveNodes()
	delete(others, keyOf(n.opt.ID))
	for range others {
		var found []report.Recording
		if msg, err := answers.NextMsgWithContext(ctx); err == nil && json.Unmarshal(msg.Data, &found) == nil {
			all = append(all, found...)
		}
	}
	slices.SortFunc(all, func(a, b report.Recording) int { return a.Start.Compare(b.Start) })
	if q.Limit > 0 {
		all = all[max(len(all)-q.Limit, 0):]
	}
	return all, nil
}
