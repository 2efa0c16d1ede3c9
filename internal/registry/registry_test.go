package registry

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
)

const camera = "rtp://127.0.0.1:5004"

func add(t *testing.T, r *Registry, name, source string, origin Origin, phase Phase) Entry {
	t.Helper()
	entry, err := r.Allocate(config.Stream{Name: name, Source: source}, origin)
	testkit.Must(t, err)
	testkit.Must(t, r.SetPhase(entry.Slot, phase, nil))
	entry, _ = r.At(entry.Slot)
	return entry
}

func TestASuccessorHasTheSameEntriesWithNewSequenceNumbers(t *testing.T) {
	saved := new(shm.SavedStreams)
	first := Load(saved)
	removed := add(t, first, "removed", camera, FromAPI, Open)
	add(t, first, "file", "/vid\xe9o.mp4", FromConfig, Ended)
	busy := add(t, first, "busy", camera, FromAPI, Open)
	testkit.Must(t, first.SetPhase(busy.Slot, Unopened, errors.New("the port is in use")))
	first.Remove(removed.Slot)
	want := slices.Collect(first.All)
	_, err := first.Allocate(config.Stream{Name: "crashed while opening", Source: camera}, FromAPI)
	testkit.Must(t, err)

	got := slices.Collect(Load(saved).All)
	if len(got) != 2 || got[1].Failure != "the port is in use" {
		t.Fatalf("the successor has %+v", got)
	}
	for i := range got {
		if got[i].FirstSeq() == want[i].FirstSeq() {
			t.Errorf("stream %d numbers its frames as before", i)
		}
		got[i].serial = want[i].serial
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestNamesAndSlotsAreUniqueAndCanBeUsedAgain(t *testing.T) {
	r := Load(new(shm.SavedStreams))
	for i := range config.MaxStreams {
		add(t, r, fmt.Sprint(i), camera, FromAPI, Open)
	}
	for name, want := range map[string]error{"7": ErrExists, "more": admission.ErrRefused} {
		if _, err := r.Allocate(config.Stream{Name: name, Source: camera}, FromAPI); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", name, err, want)
		}
	}
	old, _ := r.Find("7")
	r.Remove(old.Slot)
	if _, found := r.Find("7"); found {
		t.Error("a removed stream is still found")
	}
	if again := add(t, r, "7", camera, FromAPI, Open); again.Slot != 7 || again.FirstSeq() == old.FirstSeq() {
		t.Errorf("got %+v, want slot 7 with new sequence numbers", again)
	}
}

func TestSettingsThatCannotBeSavedAreAnError(t *testing.T) {
	r := Load(new(shm.SavedStreams))
	entry, err := r.Allocate(config.Stream{Name: "long", Source: strings.Repeat("x", 9000)}, FromAPI)
	testkit.Must(t, err)
	if err := r.SetPhase(entry.Slot, Open, nil); err == nil || !strings.Contains(err.Error(), "over the limit") {
		t.Errorf("got %v", err)
	}
}

func TestWhichSourcesAreTriedAgain(t *testing.T) {
	for _, tc := range []struct {
		source string
		origin Origin
		phase  Phase
		want   bool
	}{
		{camera, FromConfig, Unopened, true},
		{"clip.mp4", FromConfig, Unopened, false},
		{camera, FromAPI, Unopened, true},
		{"clip.mp4", FromAPI, Unopened, true},
		{"clip.mp4", FromAPI, Ended, false},
		{camera, FromAPI, Open, false},
		{camera, FromCluster, Unopened, false},
	} {
		entry := Entry{Settings: config.Stream{Source: tc.source}, Origin: tc.origin, Phase: tc.phase}
		if got := entry.ShouldReopen(); got != tc.want {
			t.Errorf("%+v: got %v", tc, got)
		}
	}
}

func TestWhichSourcesASuccessorResumes(t *testing.T) {
	for _, tc := range []struct {
		source string
		phase  Phase
		want   bool
	}{
		{"clip.mp4", Open, true},
		{"clip.mp4", Ended, false},
		{camera, Ended, true},
		{camera, Unopened, false},
	} {
		entry := Entry{Settings: config.Stream{Source: tc.source}, Phase: tc.phase}
		if got := entry.ShouldResume(); got != tc.want {
			t.Errorf("%+v: got %v", tc, got)
		}
	}
}

func TestARunEndsWithTheLastOfItsFiles(t *testing.T) {
	for _, tc := range []struct {
		other string
		phase Phase
		want  bool
	}{
		{"other.mp4", Ended, true},
		{"other.mp4", Unopened, true},
		{"other.mp4", Open, false},
		{camera, Open, false},
		{camera, Unopened, false},
	} {
		r := Load(new(shm.SavedStreams))
		add(t, r, "configured", "clip.mp4", FromConfig, Ended)
		add(t, r, "other", tc.other, FromAPI, tc.phase)
		if got := r.AllEnded(1); got != tc.want {
			t.Errorf("%+v: got %v", tc, got)
		}
		if r.AllEnded(2) {
			t.Errorf("%+v: the run ends although a configured stream was removed", tc)
		}
	}
	if Load(new(shm.SavedStreams)).AllEnded(0) {
		t.Error("a run with no streams ends at once")
	}
}
