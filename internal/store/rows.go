package store

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"example.org/mpsd/internal/report"
)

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
func list[T any](ctx context.Context, db *sql.DB, fields func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := db.QueryContext(ctx, query, args...)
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

func oneField[T any](v *T) []any { return []any{v} }

func first[T any](all []T, err error) (item T, _ error) {
	if err == nil && len(all) == 0 {
		err = ErrNothing
	}
	if err != nil {
		return item, err
	}
	return all[0], nil
}

const selectRecordings = "SELECT id, stream, codec, width, height, start_us, end_us, frames, bytes, file FROM segments "

func recordingFields(r *report.Recording) []any {
	return []any{&r.ID, &r.Stream, &r.Codec, &r.Width, &r.Height, (*micros)(&r.Start), (*micros)(&r.End), &r.Frames, &r.Bytes, &r.File}
}

func updateSegment(tx *sql.Tx, r *report.Recording, closed bool) error {
	_, err := tx.Exec("UPDATE segments SET end_us = ?, frames = ?, bytes = ?, closed = ? WHERE id = ?", r.End.UnixMicro(), r.Frames, r.Bytes, closed, r.ID)
	return err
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
