package pipeline

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

var errBusy = errors.New("the port is in use")

func TestARequestThatFailsLeavesNothingBehind(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	if err := r.AddStream(camera("big", 120), registry.FromAPI); !errors.Is(err, admission.ErrRefused) {
		t.Errorf("a stream that does not fit: %v", err)
	}
	r.openErr = errBusy
	if err := r.AddStream(camera("big", 60), registry.FromAPI); !errors.Is(err, errBusy) {
		t.Errorf("a source that does not open: %v", err)
	}
	_, inInterval := r.CloseInterval(time.Second)
	if load, _ := r.Load(); load != 0 || len(r.Streams())+len(inInterval)+len(r.takeEvents()) > 0 {
		t.Errorf("the load is %v, and the streams are %+v", load, r.Streams())
	}
}

func TestAStandingStreamThatDoesNotFitWaitsAsRefused(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	r.add(camera("first", 60))
	second := r.add(camera("second", 60))
	second.send("IP")
	r.maintain(admission.RetryEvery + time.Second)
	r.expectState("second", "refused")
	if events := r.takeEvents(); len(events) != 1 || events[0].Kind != report.EventRefused {
		t.Errorf("the events are %+v, want one refusal", events)
	}

	testkit.Must(t, r.RemoveStream("first"))
	r.maintain(admission.RetryEvery)
	second.send("I")
	r.dispatch()
	r.expectState("second", "measuring")
	r.expectLog("stream second: refused: it needs 60.0% of a CPU", 1)
	r.expectLog("stream second: admitted again", 1)
	if got := r.outcomes(); got != "refused refused decoded" {
		t.Errorf("got %s", got)
	}
}

func TestADeclaredCostOutlastsTheOpeningOfTheDecoder(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	r.add(camera("first", 60)).send("I")
	r.dispatch()
	r.maintain(time.Second)
	if err := r.AddStream(camera("second", 60), registry.FromAPI); !errors.Is(err, admission.ErrRefused) {
		t.Errorf("a second stream was given the same CPU time: %v", err)
	}
}

func TestAStreamThatProvesTooDearIsRefusedAndGivesUpItsMemory(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	r.decoder.cost = 2 * framePeriod
	source := r.add(camera("gate", 10))
	source.send("I" + strings.Repeat("P", 40))
	r.dispatch()
	r.maintain(time.Second)
	r.expectState("gate", "refused")
	if picture, _ := r.Tiles()[0].Latest.Load(); picture != nil || r.stream("gate").MemoryBytes != 0 {
		t.Error("the refused stream still holds a picture or a decoder")
	}
}

func TestAStreamWithoutMemoryIsRefusedUntilItsSizeChanges(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	r.decoder.openErr = &memregions.ShortError{Need: 8 << 20, Total: 1 << 20}
	source := r.add(camera("gate", 0))
	source.send("I")
	r.dispatch()
	source.send("PI")
	r.expectState("gate", "refused")
	r.expectLog("raise --memory to at least", 1)

	r.decoder.openErr = nil
	source.format.Width = 8
	source.send("I")
	r.dispatch()
	r.expectState("gate", "measuring")
	if got := r.outcomes(); got != "no_memory no_memory no_memory decoded" {
		t.Errorf("got %s", got)
	}
}

func TestARememberedStreamIsTriedUntilItOpens(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	r.env.cfg.MediaDir = t.TempDir()
	r.openErr = errBusy
	for _, settings := range []config.Stream{camera("camera", 0), {Name: "file", Source: "clip.mp4"}} {
		if r.AddStandingStream(settings, registry.FromAPI) == nil {
			t.Errorf("stream %s was opened", settings.Name)
		}
	}
	r.reopenSources()
	r.expectState("camera", "failed")

	r.openErr = nil
	r.reopenSources()
	r.expectState("camera", "waiting")
	r.expectState("file", "failed")
	testkit.Must(t, os.WriteFile(filepath.Join(r.env.cfg.MediaDir, "clip.mp4"), nil, 0o644))
	r.reopenSources()
	r.expectState("file", "waiting")
	r.expectLog("its source is open now", 2)
}

func TestASuccessorReopensWhatWasPlayingAndKeepsItsCounts(t *testing.T) {
	shared := new(shm.Memory)
	first := newRig(t, shared)
	first.env.cfg.Streams = make([]config.Stream, 1)
	file := first.add(config.Stream{Name: "file", Source: "clip.mp4"})
	file.send("I")
	first.dispatch()
	file.end <- errors.New("it is truncated")
	first.roster.at(0).playback.running.Wait()
	first.maintain(maintainEvery)
	select {
	case <-first.Finished():
	default:
		t.Error("the run goes on after its only file")
	}
	first.add(camera("gate", 0))
	first.Close()

	second := newRig(t, shared)
	second.expectState("gate", "waiting")
	if s := second.stream("file"); s.State != "failed" || s.Error != "it is truncated" || s.Decoded != 1 {
		t.Errorf("the file is %+v %+v", s, s.Live)
	}
	if len(second.sources) != 1 {
		t.Errorf("%d sources were opened, want only the camera", len(second.sources))
	}
}
