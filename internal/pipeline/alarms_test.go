package pipeline

import (
	"fmt"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/events"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
)

func watchedCamera(name string, watch config.Watch) config.Stream {
	settings := camera(name, 0)
	settings.Watch = &watch
	return settings
}

func TestEveryStreamThatFallsSilentRaisesOneEvent(t *testing.T) {
	for name, waiting := range map[string]int{"with room": 0, "behind a full queue": events.Capacity - 70} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, new(shm.Memory))
			const streams = 200
			for i := range streams {
				r.add(watchedCamera(fmt.Sprint(i), config.Watch{SignalLoss: config.Duration(time.Second)}))
			}
			for range waiting {
				r.env.events.Raise(events.Pending{})
			}
			r.now += time.Minute
			lost := map[string]int{}
			for range 3 {
				r.maintain(maintainEvery)
				for _, e := range r.takeEvents() {
					if e.Kind == report.EventSignalLoss {
						lost[e.Stream]++
					}
				}
			}
			if len(lost) != streams {
				t.Errorf("%d of %d streams raised an event", len(lost), streams)
			}
			r.expectLog("no frame for 30s", streams)
		})
	}
}

func TestAChangeTriggersItsTaskAndGivesAnEventWithAStill(t *testing.T) {
	shared := new(shm.Memory)
	alarm := config.Hard{Name: "alarm", Cost: 1e6, Period: 100e6, Sporadic: true}
	if err := shared.Saved.Tasks[3].Store(shm.PlacedTask{Hard: alarm}); err != nil {
		t.Fatal(err)
	}
	r := newRig(t, shared)
	source := r.add(watchedCamera("gate", config.Watch{Trigger: "alarm"}))
	source.send("I")
	r.dispatch()
	r.decoder.brightness = 200
	source.send("P")
	r.dispatch()
	if len(r.triggered) != 1 || r.triggered[0].ID != 3 {
		t.Fatalf("the dispatcher was sent the triggers %+v", r.triggered)
	}
	cause := r.triggered[0].Frame.Release
	shared.Tasks[3].RecordReaction(cause, cause+ms, cause+3*ms)

	got := r.takeEvents()
	if len(got) != 1 {
		t.Fatalf("got %d events", len(got))
	}
	e := got[0]
	if e.Kind != report.EventChange || e.Task != "alarm" || e.Timestamp != 1 || e.Reaction != 3 || e.Still == nil {
		t.Errorf("got %+v", e)
	}
	r.expectLog("stream gate: 100% of the region changed; hard task alarm finished 3.00 ms later", 1)
	if err := r.RemoveTask("alarm"); err == nil {
		t.Error("the task was removed while a stream triggers it")
	}
}
