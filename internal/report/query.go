package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Query selects recordings, events or statistics. Zero fields select all.
type Query struct {
	Stream   string
	Kind     string // of an event; or of one that a recording holds
	From, To time.Time
	Limit    int // keeps the newest
}

// Matches reports whether the query selects an event, apart from its limit.
func (q *Query) Matches(e *Event) bool {
	return (q.Stream == "" || q.Stream == e.Stream) && (q.Kind == "" || q.Kind == e.Kind) &&
		!e.Time.Before(q.From) && (q.To.IsZero() || !e.Time.After(q.To))
}

// ParseTime reads RFC 3339; a local date with or without a time; seconds since
// 1970; "now"; or a duration, which means that long ago. "" gives the zero time.
func ParseTime(text string) (time.Time, error) {
	switch text = strings.TrimSpace(text); text {
	case "":
		return time.Time{}, nil
	case "now":
		return time.Now(), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, strings.ToUpper(strings.Replace(text, " ", "T", 1)), time.Local); err == nil {
			return t, nil
		}
	}
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds >= 1e8 && seconds < 1e11 {
		return time.UnixMicro(int64(seconds * 1e6)), nil
	}
	if ago, err := time.ParseDuration(text); err == nil {
		return time.Now().Add(-ago.Abs()), nil
	}
	return time.Time{}, fmt.Errorf("%q is not a time: write 2026-03-01T14:30:00Z, a local \"2026-03-01 14:30\", or 10m for that long ago", text)
}

// Finish parses the query's times, and checks its kind.
func (q *Query) Finish(from, to string) (err error) {
	if q.Kind != "" && !slices.Contains(eventKinds, q.Kind) {
		return fmt.Errorf("%q is not a kind of event: use %s", q.Kind, strings.Join(eventKinds, ", "))
	}
	if q.From, err = ParseTime(from); err != nil {
		return err
	}
	if q.To, err = ParseTime(to); err == nil && !q.To.IsZero() && q.To.Before(q.From) {
		return fmt.Errorf("the range ends at %s, before it begins at %s", to, from)
	}
	return err
}

// Statistic is one stream's part in one report interval. The hard jobs and the
// CPU use are those of the whole node.
type Statistic struct {
	Time          time.Time `json:"time"` // of its end
	Stream        string    `json:"stream"`
	Decoded       int64     `json:"frames_decoded"`
	Late          int64     `json:"frames_late"`
	Dropped       int64     `json:"frames_dropped"`
	MeanTardiness float64   `json:"mean_tardiness_ms"`
	HardMet       int64     `json:"hard_met"`
	HardMissed    int64     `json:"hard_missed"`
	CPU           float64   `json:"cpu_utilization"`
}

// Store is the state of recording.
type Store struct {
	Recorded   int64  `json:"frames_recorded"`
	Unrecorded int64  `json:"frames_unrecorded"` // lost to a full or slow disk
	BeforeKey  int64  `json:"frames_before_key"` // came before their stream's first key frame, so no player could show them
	Error      string `json:"error,omitempty"`
}

// Node is one member of a cluster.
type Node struct {
	Name        string  `json:"name"`
	URL         string  `json:"url"` // of its dashboard, if it has one
	Lanes       int     `json:"lanes"`
	SpareCPU    float64 `json:"spare_cpu"` // in CPUs; negative under overload
	SpareMemory int64   `json:"spare_memory_bytes"`
	Streams     int     `json:"streams"`
	State       string  `json:"state"`
}
