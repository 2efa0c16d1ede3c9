package store

import (
	"database/sql"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"time"

	"example.org/mpsd/internal/report"
)

// ErrNothing reports that the store holds nothing of what was asked for.
var ErrNothing = errors.New("the store holds no such thing")

// micros scans a stored time.
type micros time.Time

func (m *micros) Scan(v any) error {
	n, ok := v.(int64)
	if !ok {
		return errors.New("a stored time is not an integer")
	}
	*m = micros(time.UnixMicro(n).UTC())
	return nil
}

// list runs a query, and scans each row into the fields that fields returns.
func list[T any](s *Store, fields func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := s.db.Query(query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	all := []T{}
	for rows.Next() {
		var item T
		if err := rows.Scan(fields(&item)...); err != nil {
			return nil, err
		}
		all = append(all, item)
	}
	return all, rows.Err()
}

// search runs a query that sorts the newest first, and returns the oldest first.
// It binds ?1 to the stream, ?2 and ?3 to the range, ?4 to the kind, and ?5 to the limit.
func search[T any](s *Store, q report.Query, fields func(*T) []any, query string) ([]T, error) {
	to, limit := int64(math.MaxInt64), -1
	if !q.To.IsZero() {
		to = q.To.UnixMicro()
	}
	if q.Limit > 0 {
		limit = q.Limit
	}
	all, err := list(s, fields, query+" LIMIT ?5", q.Stream, q.From.UnixMicro(), to, q.Kind, limit)
	slices.Reverse(all)
	return all, err
}

const selectRecordings = "SELECT id, stream, codec, width, height, start_us, end_us, frames, bytes, file FROM segments "

func recordingFields(r *report.Recording) []any {
	return []any{&r.ID, &r.Stream, &r.Codec, &r.Width, &r.Height, (*micros)(&r.Start), (*micros)(&r.End), &r.Frames, &r.Bytes, &r.File}
}

// Recordings returns the segments that overlap the query's range.
func (s *Store) Recordings(q report.Query) ([]report.Recording, error) {
	return search(s, q, recordingFields, selectRecordings+`WHERE (?1 = '' OR stream = ?1) AND end_us >= ?2 AND start_us <= ?3
		AND (?4 = '' OR EXISTS (SELECT 1 FROM events e WHERE e.kind = ?4 AND e.stream = segments.stream AND e.time_us BETWEEN start_us AND end_us + 500000))
		ORDER BY start_us DESC`)
}

// Recording returns one segment.
func (s *Store) Recording(id int64) (report.Recording, error) {
	return first(list(s, recordingFields, selectRecordings+"WHERE id = ?", id))
}

func first[T any](all []T, err error) (item T, _ error) {
	if err == nil && len(all) == 0 {
		err = ErrNothing
	}
	if err != nil {
		return item, err
	}
	return all[0], nil
}

// Events returns events, without their stills.
func (s *Store) Events(q report.Query) ([]report.Event, error) {
	return search(s, q, func(e *report.Event) []any {
		return []any{&e.ID, (*micros)(&e.Time), &e.Node, &e.Kind, &e.Stream, &e.Task, &e.Detail, &e.Timestamp, &e.Reaction, &e.HasStill}
	}, `SELECT id, time_us, node, kind, stream, task, detail, timestamp, reaction_ms, coalesce(length(still), 0) > 0 FROM events
		WHERE (?1 = '' OR stream = ?1) AND time_us BETWEEN ?2 AND ?3 AND (?4 = '' OR kind = ?4) ORDER BY time_us DESC`)
}

// EventStill returns the JPEG of an event.
func (s *Store) EventStill(id string) ([]byte, error) {
	return first(list(s, func(b *[]byte) []any { return []any{b} }, "SELECT still FROM events WHERE id = ? AND length(still) > 0", id))
}

// Statistics returns the report intervals.
func (s *Store) Statistics(q report.Query) ([]report.Statistic, error) {
	return search(s, q, func(v *report.Statistic) []any {
		return []any{(*micros)(&v.Time), &v.Stream, &v.Decoded, &v.Late, &v.Dropped, &v.MeanTardiness, &v.HardMet, &v.HardMissed, &v.CPU}
	}, `SELECT time_us, stream, decoded, late, dropped, tardiness_ms, hard_met, hard_missed, cpu FROM intervals
		WHERE (?1 = '' OR stream = ?1) AND time_us BETWEEN ?2 AND ?3 AND ?4 = ?4 ORDER BY time_us DESC, rowid DESC`)
}

// Remember keeps the settings of a stream or a task for the next run.
func (s *Store) Remember(kind, name string, settings any) error {
	text, err := json.Marshal(settings)
	if err == nil {
		_, err = s.db.Exec("INSERT OR REPLACE INTO settings VALUES (?, ?, ?)", kind, name, string(text))
	}
	return err
}

// Forget undoes Remember.
func (s *Store) Forget(kind, name string) error {
	_, err := s.db.Exec("DELETE FROM settings WHERE kind = ? AND name = ?", kind, name)
	return err
}

// Recall returns the settings of one kind, in the order that they were given.
func Recall[T any](s *Store, kind string) ([]T, error) {
	texts, err := list(s, func(b *[]byte) []any { return []any{b} }, "SELECT json FROM settings WHERE kind = ? ORDER BY rowid", kind)
	all := make([]T, len(texts))
	for i, text := range texts {
		err = errors.Join(err, json.Unmarshal(text, &all[i]))
	}
	return all, err
}

func insertEvent(tx *sql.Tx, e *report.Event) error {
	_, err := tx.Exec("INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		e.ID, e.Time.UnixMicro(), e.Node, e.Kind, e.Stream, e.Task, e.Detail, e.Timestamp, e.Reaction, e.Still)
	return err
}

func insertStatistic(tx *sql.Tx, v *report.Statistic) error {
	_, err := tx.Exec("INSERT INTO intervals VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
		v.Time.UnixMicro(), v.Stream, v.Decoded, v.Late, v.Dropped, v.MeanTardiness, v.HardMet, v.HardMissed, v.CPU)
	return err
}
