package trace

import (
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"
)

// object is an event as any reader of JSON sees it.
type object = map[string]any

// writeAndParse makes a whole trace with one call of Write for each batch, and returns the events after the header's.
func writeAndParse(t *testing.T, batches ...[]Slice) []object {
	t.Helper()
	var text strings.Builder
	text.WriteString(Header)
	for _, batch := range batches {
		if err := Write(&text, batch); err != nil {
			t.Fatal(err)
		}
	}
	text.WriteString(Footer)

	var events []object
	if err := json.Unmarshal([]byte(text.String()), &events); err != nil {
		t.Fatalf("got %s, want a JSON array: %v", &text, err)
	}
	return events[1:]
}

func TestASliceIsACompleteEventInMicroseconds(t *testing.T) {
	got := writeAndParse(t, []Slice{
		{CPU: 3, Name: "brake", Hard: true, Start: 1500 * time.Nanosecond, End: 2 * time.Millisecond},
		{CPU: 3, Name: `gate "B"`, Start: 2 * time.Millisecond, End: 5 * time.Millisecond},
	})
	want := []object{
		{"ph": "M", "name": "thread_name", "pid": 1.0, "tid": 5.0, "ts": 0.0, "args": object{"name": "cpu 3"}},
		{"ph": "X", "name": "brake", "cat": "hard", "pid": 1.0, "tid": 5.0, "ts": 1.5, "dur": 1998.5},
		{"ph": "X", "name": `gate "B"`, "cat": "media", "pid": 1.0, "tid": 5.0, "ts": 2000.0, "dur": 3000.0},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestEachBatchNamesEachOfItsTracksOnce(t *testing.T) {
	for _, tc := range []struct {
		name    string
		batches [][]Slice
		// want holds the phase of each event.
		want string
	}{
		{name: "no batch", want: ""},
		{name: "an empty batch", batches: [][]Slice{nil}, want: ""},
		{name: "two CPUs", batches: [][]Slice{{{CPU: 0}, {CPU: 1}, {CPU: 0}}}, want: "MXMXX"},
		{name: "two batches", batches: [][]Slice{{{CPU: 0}}, {{CPU: 0}}}, want: "MXMX"},
	} {
		var got string
		for _, e := range writeAndParse(t, tc.batches...) {
			got += e["ph"].(string)
		}
		if got != tc.want {
			t.Errorf("%s: got the phases %q, want %q", tc.name, got, tc.want)
		}
	}
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestAFailedWriteIsReported(t *testing.T) {
	if err := Write(brokenWriter{}, []Slice{{}}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v, want %v", err, io.ErrClosedPipe)
	}
}
