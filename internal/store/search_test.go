package store

import (
	"database/sql"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// A store of months has millions of segments.
func TestSearchesBoundTheirPartOfAnIndex(t *testing.T) {
	s, _ := recorded(t, 0)
	for want, q := range map[string]report.Query{
		"segments_by_time (start_us>?)":                               {From: epoch},
		"segments_by_stream (stream=?)":                               {Stream: "cam"},
		"segments_by_stream (stream=? AND start_us>? AND start_us<?)": {Stream: "cam", From: epoch, To: epoch},
		"events_by_kind":                                              {Kind: report.EventChange},
	} {
		f := recordingFilter(q)
		steps, err := list(t.Context(), s.readers, func(step *string) []any { return []any{new(int), new(int), new(int), step} },
			"EXPLAIN QUERY PLAN "+selectRecordings+"WHERE "+strings.Join(f.conditions, " AND ")+" ORDER BY start_us DESC, rowid DESC", f.args...)
		if plan := strings.Join(steps, "\n"); err != nil || !strings.Contains(plan, want) || strings.Contains(plan, "SCAN") || strings.Contains(plan, "TEMP") {
			t.Errorf("%+v: %v\n%s", q, err, plan)
		}
	}
}

func TestSearchesFindWhatOverlaps(t *testing.T) {
	s, _ := recorded(t, 0, time.Minute, 2*time.Minute)
	testkit.Must(t, s.transact(func(tx *sql.Tx) error {
		return insertEvent(tx, &report.Event{Stream: "cam", Kind: report.EventSignalLoss, Time: epoch.Add(90 * time.Second)})
	}))
	for _, q := range []report.Query{
		{From: epoch.Add(63 * time.Second), To: epoch.Add(100 * time.Second)}, {Kind: report.EventSignalLoss}, {To: epoch.Add(time.Minute), Limit: 1},
	} {
		if found, err := s.Recordings(t.Context(), q); err != nil || len(found) != 1 || found[0].ID != 2 {
			t.Errorf("%+v: %+v, %v", q, found, err)
		}
	}
}

func TestSearchesCannotHoldUpRecording(t *testing.T) {
	s, r, _ := record(t, 1<<20)
	for range s.readers.Stats().MaxOpenConnections {
		conn, err := s.readers.Conn(t.Context())
		testkit.Must(t, err)
		defer func() { testkit.Must(t, conn.Close()) }()
	}
	for _, f := range framesOf("h264.mp4")[5:] {
		r.Frame("cam", &f)
	}
	r.Close()
	if status := r.Status(); status.Recorded+status.BeforeKey != 95 || status.BeforeKey == 0 || status.Recorded == 0 {
		t.Errorf("%+v", status)
	}
}
