package server

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/store"
	"example.org/mpsd/internal/testkit"
)

// fakeRunner runs anything whose name does not begin with "bad".
type fakeRunner struct{ running []string }

func (f *fakeRunner) add(name string) error {
	switch {
	case slices.Contains(f.running, name):
		return registry.ErrExists
	case strings.HasPrefix(name, "bad"):
		return fmt.Errorf("%s cannot run", name)
	}
	f.running = append(f.running, name)
	return nil
}

func (f *fakeRunner) RemoveStream(name string) error {
	i := slices.Index(f.running, name)
	if i < 0 {
		return registry.ErrNotFound
	}
	f.running = slices.Delete(f.running, i, i+1)
	return nil
}

func (f *fakeRunner) AddStream(s config.Stream, _ registry.Origin) error { return f.add(s.Name) }
func (f *fakeRunner) AddStandingStream(s config.Stream, _ registry.Origin) error {
	return f.add(s.Name)
}
func (f *fakeRunner) AddTask(h config.Hard) error  { return f.add(h.Name) }
func (f *fakeRunner) RemoveTask(name string) error { return f.RemoveStream(name) }

// newRoster returns the roster of a new run, with what it runs and what it logs.
func newRoster(db *store.Store, configured ...string) (*roster, *fakeRunner, *[]string) {
	cfg := config.Default()
	for _, name := range configured {
		cfg.Streams = append(cfg.Streams, config.Stream{Name: name, Source: "clip.mp4"})
	}
	runner := new(fakeRunner)
	logged := new([]string)
	log := func(format string, args ...any) { *logged = append(*logged, fmt.Sprintf(format, args...)) }
	return &roster{cfg: cfg, pipeline: runner, store: db, log: log}, runner, logged
}

func newStore(t *testing.T) *store.Store {
	db, err := store.Create(t.TempDir())
	testkit.Must(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func TestARunStartsUnlessNoSourceOpens(t *testing.T) {
	for _, tc := range []struct {
		configured []string
		fails      bool
		logLines   int
	}{
		{nil, false, 0},
		{[]string{"gate"}, false, 0},
		{[]string{"bad", "gate"}, false, 1},
		{[]string{"bad", "bad too"}, true, 0},
	} {
		r, _, logged := newRoster(nil, tc.configured...)
		if _, err := r.addConfigured(); (err != nil) != tc.fails || len(*logged) != tc.logLines {
			t.Errorf("%q: got %v, and logged %q", tc.configured, err, *logged)
		}
	}
}

func TestWhatTheAPIAddsComesBackInTheNextRun(t *testing.T) {
	db := newStore(t)
	first, _, _ := newRoster(db)
	for _, name := range []string{"gate", "yard", "removed"} {
		testkit.Must(t, first.addStream(config.Stream{Name: name}))
	}
	testkit.Must(t, first.addTask(config.Hard{Name: "alarm"}))
	testkit.Must(t, first.removeStream("removed"))
	testkit.Must(t, db.Remember(taskKind, "bad now", config.Hard{Name: "bad now"}))

	second, runner, logged := newRoster(db, "yard")
	_, err := second.addConfigured()
	testkit.Must(t, errors.Join(err, second.addRemembered()))
	// Tasks come before the streams that may trigger them.
	if want := []string{"yard", "alarm", "gate"}; !slices.Equal(runner.running, want) {
		t.Errorf("%q run, want %q", runner.running, want)
	}
	if want := "remembered in the store, but not running: bad now cannot run"; !slices.Equal(*logged, []string{want}) {
		t.Errorf("logged %q", *logged)
	}
	testkit.Must(t, second.removeTask("bad now"))
	if err := second.removeTask("bad now"); !errors.Is(err, registry.ErrNotFound) {
		t.Errorf("a second removal: %v", err)
	}
}

func TestAnAdditionThatCannotBeRememberedIsUndone(t *testing.T) {
	db := newStore(t)
	r, runner, _ := newRoster(db)
	testkit.Must(t, db.Close())
	err := r.addStream(config.Stream{Name: "gate"})
	if !errors.Is(err, admission.ErrRefused) || len(runner.running) > 0 {
		t.Errorf("got %v, and %q run", err, runner.running)
	}
}

func TestWhichStreamsTheClusterMayMove(t *testing.T) {
	cfg := &config.Config{Cluster: "nats://127.0.0.1:4222", MediaDir: t.TempDir(), Loop: true, Transport: "tcp"}
	for _, name := range []string{"clip.mp4", "vid\xe9o.mp4"} {
		testkit.Must(t, os.WriteFile(filepath.Join(cfg.MediaDir, name), nil, 0o644))
	}
	const camera = "rtsp://127.0.0.1/live"
	for source, want := range map[string]string{
		camera:                                  camera,
		"rtp://239.0.0.1:5004":                  "rtp://239.0.0.1:5004",
		filepath.Join(cfg.MediaDir, "clip.mp4"): "clip.mp4",
		"rtp://127.0.0.1:5004":                  "",
		testkit.Clip("h264.mp4"):                "",
		"vid\xe9o.mp4":                          "",
	} {
		got, ok := forAnyNode(cfg, config.Stream{Source: source})
		if ok != (want != "") || ok && (got.Source != want || !got.Loop || got.Transport != "tcp") {
			t.Errorf("%q: got %+v and %v", source, got, ok)
		}
	}
	if _, ok := forAnyNode(cfg, config.Stream{Source: camera, Watch: &config.Watch{Trigger: "alarm"}}); ok {
		t.Error("a stream may leave the task that it triggers")
	}
	if _, ok := forAnyNode(new(config.Config), config.Stream{Source: camera}); ok {
		t.Error("a stream may move with no cluster")
	}
}
