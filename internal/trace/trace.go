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
	CPU int
	// Name is that of the job's hard task or stream.
	Name string
	// Hard tells a hard job from a frame.
	Hard bool
	// Start and End count from the start of the run.
	Start, End time.Duration
}

// Job is one hard job or one frame, with what became of it.
type Job struct {
	// Name and Hard are as in a [Slice].
	Name string
	Hard bool

	Release, Deadline time.Duration
	// Missed means that the job was unfinished at its deadline, and Shed that a frame was dropped.
	Missed, Shed bool
}

// Header begins a trace, and Footer ends it. Perfetto also opens a trace that
// was cut off before its footer.
const (
	Header = `[{"ph":"M","name":"process_name","pid":1,"args":{"name":"mpsd"}}`
	Footer = "\n]\n"
)

// The format calls the type of an event its phase.
const (
	phaseMetadata = "M" // The event names a process or a thread.
	phaseComplete = "X" // The event has a start and a duration.
)

// A trace shows one process, with a thread for each CPU.
const (
	processID     = 1 // Header gives this process its name.
	firstThreadID = 2 // This is the thread of CPU 0. An ID equal to the process's would mean its main thread.
)

// event is one entry of a trace. Its times are in microseconds.
type event struct {
	Phase    string            `json:"ph"`
	Name     string            `json:"name"`
	Category string            `json:"cat,omitempty"`
	Process  int               `json:"pid"`
	Thread   int               `json:"tid"`
	Start    float64           `json:"ts"`
	Duration float64           `json:"dur,omitempty"`
	Args     map[string]string `json:"args,omitempty"`
}

// Write appends slices to a trace, with a track for each CPU. It keeps no state, so each call names its tracks again.
func Write(w io.Writer, slices []Slice) error {
	var out []byte
	named := map[int]bool{}
	for _, s := range slices {
		if !named[s.CPU] {
			named[s.CPU] = true
			out = appendEvent(out, trackEvent(s.CPU))
		}
		out = appendEvent(out, sliceEvent(s))
	}
	_, err := w.Write(out)
	return err
}

// trackEvent returns the event that names the track of a CPU.
func trackEvent(cpu int) event {
	return event{
		Phase:   phaseMetadata,
		Name:    "thread_name",
		Process: processID,
		Thread:  firstThreadID + cpu,
		Args:    map[string]string{"name": fmt.Sprint("cpu ", cpu)},
	}
}

func sliceEvent(s Slice) event {
	category := "media"
	if s.Hard {
		category = "hard"
	}
	return event{
		Phase:    phaseComplete,
		Name:     s.Name,
		Category: category,
		Process:  processID,
		Thread:   firstThreadID + s.CPU,
		Start:    microseconds(s.Start),
		Duration: microseconds(s.End - s.Start),
	}
}

// appendEvent puts a comma before every event, because Header holds the first one.
func appendEvent(out []byte, e event) []byte {
	text, _ := json.Marshal(e) // Strings and finite numbers cannot fail.
	out = append(out, ",\n"...)
	return append(out, text...)
}

func microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
