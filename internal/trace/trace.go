// Package trace writes schedules in the Trace Event format, which Perfetto opens.
package trace

import (
	"encoding/json"
	"fmt"
	"io"
	"time"
)

// Slice is a stretch of time for which one job had a CPU.
type Slice struct {
	CPU        int
	Name       string
	Hard       bool
	Start, End time.Duration
}

// Header begins a trace, and Footer ends it. Perfetto also opens a trace that
// was cut off before its footer.
const (
	Header = `[{"ph":"M","name":"process_name","pid":1,"args":{"name":"mpsd"}}`
	Footer = "\n]\n"
)

type event struct {
	Phase    string            `json:"ph"`
	Name     string            `json:"name"`
	Category string            `json:"cat,omitempty"`
	Process  int               `json:"pid"`
	Thread   int               `json:"tid"`
	Start    float64           `json:"ts"`
	Length   float64           `json:"dur,omitempty"`
	Args     map[string]string `json:"args,omitempty"`
}

// Write appends slices to a trace, with a track for each CPU.
func Write(w io.Writer, slices []Slice) error {
	var out []byte
	add := func(e event) {
		text, _ := json.Marshal(e) // strings and finite numbers cannot fail
		out = append(append(out, ",\n"...), text...)
	}
	named := map[int]bool{}
	for _, s := range slices {
		e := event{Process: 1, Thread: s.CPU + 2}
		if !named[s.CPU] {
			named[s.CPU] = true
			track := e
			track.Phase, track.Name, track.Args = "M", "thread_name", map[string]string{"name": fmt.Sprint("cpu ", s.CPU)}
			add(track)
		}
		e.Phase, e.Name, e.Category = "X", s.Name, "media"
		if s.Hard {
			e.Category = "hard"
		}
		e.Start, e.Length = float64(s.Start)/1e3, float64(s.End-s.Start)/1e3
		add(e)
	}
	_, err := w.Write(out)
	return err
}
