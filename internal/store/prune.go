package store

import (
	"database/sql"
	"errors"
	"time"

	"example.org/mpsd/internal/report"
)

// prune deletes the recordings that are too old, and then the oldest until the
// rest fit. Events and statistics go with the recordings of their time.
func (s *Store) prune(maxAge time.Duration, maxBytes int64) error {
	if maxAge == 0 && maxBytes == 0 {
		return nil
	}
	var before time.Time
	if maxAge > 0 {
		before = time.Now().Add(-maxAge)
	}
	var total int64
	if maxBytes > 0 {
		if err := s.db.QueryRow("SELECT coalesce(sum(bytes), 0) FROM segments").Scan(&total); err != nil {
			return err
		}
	}
	oldest, err := list(s, recordingFields, selectRecordings+"WHERE closed ORDER BY start_us LIMIT 200")
	cut := before
	err = errors.Join(err, each(oldest, func(r *report.Recording) error {
		if !r.End.Before(before) && total <= maxBytes {
			return nil
		}
		if total -= r.Bytes; r.Start.After(cut) {
			cut = r.Start
		}
		return s.deleteSegment(r)
	}))
	if err != nil || cut.IsZero() {
		return err
	}
	return s.transact(func(tx *sql.Tx) error {
		_, err := tx.Exec("DELETE FROM events WHERE time_us < ?; DELETE FROM intervals WHERE time_us < ?", cut.UnixMicro(), cut.UnixMicro())
		return err
	})
}
