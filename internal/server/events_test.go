package server

import (
	"fmt"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
)

func TestOnlyTheLatestEventsAreKeptInMemory(t *testing.T) {
	var recent recentEvents
	for i := range keptEvents + 1 {
		recent.add(report.Event{ID: fmt.Sprint(i), Still: []byte{byte(i)}})
	}
	if all := recent.all(); len(all) != keptEvents || all[0].ID != "1" {
		t.Errorf("%d events are kept, from %q on", len(all), all[0].ID)
	}
	if recent.still("0") != nil || recent.still("7")[0] != 7 {
		t.Errorf("the stills of events 0 and 7 are %v and %v", recent.still("0"), recent.still("7"))
	}
}

func TestEventsFromSeveralPlacesAreMergedOnceEachInOrder(t *testing.T) {
	event := func(second int64, stream string) report.Event {
		return report.Event{ID: fmt.Sprint(second), Time: time.Unix(second, 0), Stream: stream}
	}
	events := []report.Event{event(4, "gate"), event(1, "gate"), event(3, "yard"), event(2, "gate"), event(4, "gate")}
	got := selectEvents(events, report.Query{Stream: "gate", Limit: 2})
	if len(got) != 2 || got[0].ID != "2" || got[1].ID != "4" {
		t.Errorf("got %+v, want events 2 and 4", got)
	}
}

func TestHardJobsAreRecordedAlsoWithoutStreams(t *testing.T) {
	interval := report.Interval{HardMet: 9}
	if rows := statistics(time.Time{}, interval, nil); len(rows) != 1 || rows[0].HardMet != 9 {
		t.Errorf("with no stream: %+v", rows)
	}
	rows := statistics(time.Time{}, interval, []report.Stream{{Name: "gate"}, {Name: "yard", Decoded: 5}})
	if len(rows) != 2 || rows[1] != (report.Statistic{Stream: "yard", Decoded: 5, HardMet: 9}) {
		t.Errorf("with two streams: %+v", rows)
	}
}
