package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

var cam = config.Stream{Name: "cam", Source: "cam.mp4"}

// fakeHost is a Host that runs nothing, and only keeps a list of streams.
type fakeHost struct {
	name       string
	spareCPU   float64
	recordings []report.Recording
	// startErr is returned by Start, which then starts nothing.
	startErr error
	// refusal, unless it is empty, makes every running stream be reported as refused for that reason.
	refusal string

	mu      sync.Mutex
	running []config.Stream
}

func (h *fakeHost) Start(stream config.Stream) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.startErr == nil {
		h.running = append(h.running, stream)
	}
	return h.startErr
}

func (h *fakeHost) Stop(name string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.running = slices.DeleteFunc(h.running, func(s config.Stream) bool { return s.Name == name })
}

func (h *fakeHost) Running() []config.Stream {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.running)
}

func (h *fakeHost) Streams() []report.Stream {
	var streams []report.Stream
	for _, s := range h.Running() {
		live := &report.Live{Node: h.name, State: "running", Error: h.refusal}
		if h.refusal != "" {
			live.State = "refused"
		}
		streams = append(streams, report.Stream{Name: s.Name, Live: live})
	}
	return streams
}

func (h *fakeHost) Describe() report.Node { return report.Node{Name: h.name, SpareCPU: h.spareCPU} }

func (h *fakeHost) Recordings(context.Context, report.Query) ([]report.Recording, error) {
	return slices.Clone(h.recordings), nil
}

// startNATS runs a server on loopback until the end of the test, and returns the client of the node that embeds it.
func startNATS(t *testing.T) *client {
	t.Helper()
	c, err := connect(Connection{Listen: "127.0.0.1:0", Dir: t.TempDir()}, t.Logf)
	testkit.Must(t, err)
	t.Cleanup(c.close)
	return c
}

// openSteppedSession returns a session with no loop, so the test takes each step itself. Its mirrors hold all that was
// written before the call. The node's ID is its name.
func openSteppedSession(t *testing.T, c *client, host *fakeHost, seeds ...config.Stream) *session {
	t.Helper()
	n := newNode(Options{ID: host.name, Seeds: seeds, Log: t.Logf}, host, c)
	t.Cleanup(n.running.Wait)
	s, err := n.openSession(t.Context())
	testkit.Must(t, err)
	n.current.Store(s)
	return s
}

// write sets a key in NATS, as another node would.
func write(t *testing.T, c *client, b bucket, name string, value any) {
	t.Helper()
	kv, err := b.open(t.Context(), c.js)
	testkit.Must(t, err)
	text, err := json.Marshal(value)
	testkit.Must(t, err)
	_, err = kv.Put(t.Context(), keyOf(name), text)
	testkit.Must(t, err)
}

// read returns a key's value from NATS itself and not from a mirror, or the zero value if it has none.
func read[T any](t *testing.T, kv jetstream.KeyValue, name string) T {
	t.Helper()
	var value T
	e, err := kv.Get(t.Context(), keyOf(name))
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return value
	}
	testkit.Must(t, err)
	testkit.Must(t, json.Unmarshal(e.Value(), &value))
	return value
}

// beating returns the heartbeat of a node that is up, and refuses the named streams because it is full.
func beating(name string, spareCPU float64, refused ...string) heartbeat {
	h := heartbeat{Node: report.Node{Name: name, State: nodeUp, SpareCPU: spareCPU}, Refusals: map[string]string{}}
	for _, stream := range refused {
		h.Refusals[keyOf(stream)] = "full"
	}
	return h
}
