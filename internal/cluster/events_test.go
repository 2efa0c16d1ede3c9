package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/internal/report"
)

// fakePublisher notes the ID of each event that it is offered, and answers with err.
type fakePublisher struct {
	jetstream.Publisher
	err     error
	offered []string
}

func (p *fakePublisher) Publish(
	_ context.Context, _ string, text []byte, _ ...jetstream.PublishOpt,
) (*jetstream.PubAck, error) {
	var e report.Event
	if err := json.Unmarshal(text, &e); err != nil {
		return nil, err
	}
	p.offered = append(p.offered, e.ID)
	return nil, p.err
}

func TestAnEventIsOfferedEveryFiveSecondsUntilItIsTaken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		js := &fakePublisher{err: errors.New("the disk is full")}
		logged := 0
		o := newOutbox(js, "events", func(string, ...any) { logged++ })
		o.add(report.Event{ID: "first"})
		o.add(report.Event{ID: "second"})
		for range 10 {
			o.trySend(t.Context())
			time.Sleep(time.Second)
		}
		js.err = nil
		o.trySend(t.Context())

		// The attempts at 0 s and 5 s fail, and the one at 10 s succeeds.
		if want := []string{"first", "first", "first", "second"}; !slices.Equal(js.offered, want) {
			t.Errorf("the events offered are %q, want %q", js.offered, want)
		}
		if logged != 1 || !o.empty() {
			t.Errorf("%d lines were logged and empty is %v, want 1 and true", logged, o.empty())
		}
	})
}

func TestAFullOutboxDropsAnEventAndSaysSo(t *testing.T) {
	logged := 0
	o := newOutbox(&fakePublisher{}, "events", func(string, ...any) { logged++ })
	for range 16384 + 2 {
		o.add(report.Event{})
	}
	if logged != 2 {
		t.Errorf("%d drops were logged, want 2", logged)
	}
}

func TestTheEventLogKeepsTheLatestThousandOnceEach(t *testing.T) {
	var log eventLog
	for i := range 1002 {
		log.add(report.Event{ID: fmt.Sprint(i)})
	}
	log.add(report.Event{ID: "500"})
	got := log.list()
	if len(got) != 1000 || got[0].ID != "2" || got[999].ID != "1001" {
		t.Errorf("got %d events from %s to %s, want 1000 from 2 to 1001", len(got), got[0].ID, got[len(got)-1].ID)
	}
}
