package store

import (
	"context"
	"errors"
	"slices"
	"strings"

	"example.org/mpsd/internal/report"
)

// Errors that lie with the request, and not with the store.
var (
	ErrNothing = errors.New("the store holds no such thing")
	ErrRange   = errors.New("export a narrower range")
)

// filter is a WHERE clause. It names only the conditions that apply, so that
// SQLite picks its index by them.
type filter struct {
	conditions []string
	args       []any
}

// addIf adds a condition, each of whose parameters is the one value.
func (f *filter) addIf(applies bool, condition string, value any) {
	if applies {
		f.conditions = append(f.conditions, condition)
		f.args = append(f.args, slices.Repeat([]any{value}, strings.Count(condition, "?"))...)
	}
}

// byStreamAndTime returns the filter for events and for intervals.
func byStreamAndTime(q report.Query) (f filter) {
	f.addIf(q.Stream != "", "stream = ?", q.Stream)
	f.addIf(!q.From.IsZero(), "time_us >= ?", q.From.UnixMicro())
	f.addIf(!q.To.IsZero(), "time_us <= ?", q.To.UnixMicro())
	return f
}

// search returns the last rows in the order of a column, or with no limit all.
func search[T any](ctx context.Context, s *Store, fields func(*T) []any, selection string, f filter, order string, limit int) ([]T, error) {
	if len(f.conditions) > 0 {
		selection += " WHERE " + strings.Join(f.conditions, " AND ")
	}
	if limit <= 0 {
		limit = -1
	}
	all, err := list(ctx, s.readers, fields, selection+" ORDER BY "+order+" DESC, rowid DESC LIMIT ?", append(f.args, limit)...)
	slices.Reverse(all)
	return all, err
}

// Recordings returns the segments that overlap the query's range.
func (s *Store) Recordings(ctx context.Context, q report.Query) ([]report.Recording, error) {
	return search(ctx, s, recordingFields, selectRecordings, recordingFilter(q), "start_us", q.Limit)
}

// playable is Recordings without the segments that have yet to be synced for
// the first time.
func (s *Store) playable(ctx context.Context, q report.Query) ([]report.Recording, error) {
	f := recordingFilter(q)
	f.conditions = append(f.conditions, "frames > 0")
	return search(ctx, s, recordingFields, selectRecordings, f, "start_us", q.Limit)
}

// recordingFilter bounds start_us wherever it can, since the indexes go by that.
func recordingFilter(q report.Query) (f filter) {
	f.addIf(q.Stream != "", "stream = ?", q.Stream)
	f.addIf(!q.From.IsZero(), "end_us >= ? AND start_us >= ? - (SELECT max(end_us - start_us) FROM segments)", q.From.UnixMicro())
	f.addIf(!q.To.IsZero(), "start_us <= ?", q.To.UnixMicro())
	// An event in a break, such as a loss of signal, goes with the segment before.
	f.addIf(q.Kind != "", `start_us <= (SELECT max(time_us) FROM events WHERE kind = ?) AND EXISTS (SELECT 1 FROM events e
		WHERE e.kind = ? AND e.stream = segments.stream AND e.time_us >= segments.start_us AND e.time_us < coalesce(
			(SELECT min(start_us) FROM segments next WHERE next.stream = segments.stream AND next.start_us > segments.start_us), 1 << 62))`, q.Kind)
	return f
}

// Recording returns one segment.
func (s *Store) Recording(ctx context.Context, id int64) (report.Recording, error) {
	return first(list(ctx, s.readers, recordingFields, selectRecordings+"WHERE id = ?", id))
}

// Events returns events, without their stills.
func (s *Store) Events(ctx context.Context, q report.Query) ([]report.Event, error) {
	const selection = "SELECT id, time_us, node, kind, stream, task, detail, timestamp, reaction_ms, coalesce(length(still), 0) > 0 FROM events"
	fields := func(e *report.Event) []any {
		return []any{&e.ID, (*micros)(&e.Time), &e.Node, &e.Kind, &e.Stream, &e.Task, &e.Detail, &e.Timestamp, &e.Reaction, &e.HasStill}
	}
	f := byStreamAndTime(q)
	f.addIf(q.Kind != "", "kind = ?", q.Kind)
	return search(ctx, s, fields, selection, f, "time_us", q.Limit)
}

// EventStill returns the JPEG of an event.
func (s *Store) EventStill(ctx context.Context, id string) ([]byte, error) {
	return first(list(ctx, s.readers, oneField[[]byte], "SELECT still FROM events WHERE id = ? AND length(still) > 0", id))
}

// Statistics returns the report intervals.
func (s *Store) Statistics(ctx context.Context, q report.Query) ([]report.Statistic, error) {
	const selection = "SELECT time_us, stream, decoded, late, dropped, tardiness_ms, hard_met, hard_missed, cpu FROM intervals"
	fields := func(v *report.Statistic) []any {
		return []any{(*micros)(&v.Time), &v.Stream, &v.Decoded, &v.Late, &v.Dropped, &v.MeanTardiness, &v.HardMet, &v.HardMissed, &v.CPU}
	}
	return search(ctx, s, fields, selection, byStreamAndTime(q), "time_us", q.Limit)
}
