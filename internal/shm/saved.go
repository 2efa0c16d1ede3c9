package shm

import (
	"bytes"
	"fmt"
	"sync/atomic"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
)

// KeptIntervals is how many report intervals the summary holds: a day's, at
// the default length.
const KeptIntervals = 43200

// SavedState is the media process's own books. Only one such process lives at a
// time, and it guards them with its own locks.
type SavedState struct {
	Tasks   [config.MaxTasks]Record
	Streams [config.MaxStreams]Record
	Tallies [config.MaxStreams]report.Tally
	NodeID  Record
	Serial  uint64 // counts the streams that have been added

	// Retired holds the counts of removed streams and tasks, and Reported the
	// totals at the end of the last interval.
	Retired, Reported report.IntervalCounts
	CPUTime           time.Duration
	IntervalCount     int
	Intervals         [KeptIntervals]report.IntervalCounts
}

// Record holds one small value, or nothing.
type Record struct {
	size atomic.Int32
	text [8 << 10]byte
}

// Store replaces the value.
func (r *Record) Store(v any) error {
	text, err := config.Encode(v)
	if err == nil && len(text) > len(r.text) {
		err = fmt.Errorf("settings of %d bytes are over the limit of %d", len(text), len(r.text))
	}
	if err != nil {
		return err
	}
	r.Clear()
	r.size.Store(int32(copy(r.text[:], text)))
	return nil
}

// Load reads the value into v, and reports whether there is one.
func (r *Record) Load(v any) bool {
	size := r.size.Load()
	return size > 0 && config.Decode(bytes.NewReader(r.text[:size]), v) == nil
}

// Clear removes the value.
func (r *Record) Clear() { r.size.Store(0) }

// PlacedTask is the value of a record in SavedState.Tasks.
type PlacedTask struct {
	config.Hard
	Lane int `json:"lane"`
}
