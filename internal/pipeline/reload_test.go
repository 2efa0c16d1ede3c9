package pipeline

import (
	"errors"
	"strings"
	"testing"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
)

func TestAReloadLeavesAloneTheStreamsThatAreTheSame(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	kept := r.add(camera("kept", 0))
	r.add(camera("changed", 0))
	r.add(camera("gone", 0))
	testkit.Must(t, r.AddStream(camera("api", 0), registry.FromAPI))
	kept.send("I")
	r.dispatch()

	_, err := r.Reload(Work{Streams: []config.Stream{camera("new", 0), camera("changed", 10), camera("kept", 0)}})
	testkit.Must(t, err)
	r.expectLog("reloaded: stream gone removed, stream new added, stream changed changed\n", 1)
	kept.send("P")
	r.dispatch()
	if got := r.outcomes(); got != "decoded decoded" || len(r.Streams()) != 4 {
		t.Errorf("the outcomes are %q, and the streams %+v", got, r.Streams())
	}
}

func TestAReloadWithASourceThatCannotOpenChangesNothing(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	r.add(camera("gate", 0))
	r.openErr = errors.New("no such scheme")
	_, err := r.Reload(Work{Streams: []config.Stream{camera("typo", 0)}})
	if !errors.Is(err, r.openErr) || !strings.Contains(err.Error(), "typo") || len(r.Streams()) != 1 {
		t.Errorf("got %v, and the streams %+v", err, r.Streams())
	}
	r.expectState("gate", "waiting")
}

func TestAStreamsPicturesBecomeSharedAtItsNextKeyFrame(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	source := r.add(camera("gate", 0))
	gate := r.roster.at(0)
	for _, step := range []struct {
		frame  string
		shared bool
	}{{frame: "I"}, {frame: "P"}, {frame: "I", shared: true}, {frame: "P", shared: true}} {
		source.send(step.frame)
		r.dispatch()
		newest, _ := gate.feed.Newest()
		if newest.Release(); newest.Shared != step.shared {
			t.Errorf("%+v: Shared is %v", step, newest.Shared)
		}
		gate.playback.decoding.mustShare.Store(true)
	}
	if got := r.outcomes(); got != "decoded decoded decoded decoded" {
		t.Errorf("the outcomes are %q", got)
	}
}

func TestARunThatHasBeenReloadedOutlastsItsFiles(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	r.env.cfg.Streams = make([]config.Stream, 1)
	r.add(camera("gate", 0))
	_, err := r.Reload(Work{Streams: []config.Stream{{Name: "file", Source: "clip.mp4"}}})
	testkit.Must(t, err)
	r.sources["clip.mp4"].end <- nil
	r.roster.at(0).playback.running.Wait()
	r.maintain(maintainEvery)
	select {
	case <-r.Finished():
		t.Error("the run has ended")
	default:
	}
}
