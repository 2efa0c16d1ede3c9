package store

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
)

// unfinished lists the segments that a recorder left open when it died.
func (s *Store) unfinished() ([]report.Recording, error) {
	return list(context.Background(), s.writer, recordingFields, selectRecordings+"WHERE NOT closed")
}

// mend closes the row of a segment whose file was never finished, with what the
// file holds beyond the row. A row never claims less than it did, so that a
// file which cannot be read shows as damaged, and not as empty.
func (s *Store) mend(r report.Recording) error {
	var frames int64
	s.readSegment(context.Background(), &r, func(_ *ingest.Frame, at time.Time) bool {
		frames++
		if at.After(r.End) {
			r.End = at
		}
		return true
	})
	r.Frames = max(r.Frames, frames)
	info, err := os.Stat(s.Path(r.File))
	if r.Frames == 0 || errors.Is(err, os.ErrNotExist) {
		return s.deleteSegment(&r)
	}
	if err == nil {
		r.Bytes = info.Size()
	}
	return s.transact(func(tx *sql.Tx) error { return updateSegment(tx, &r, true) })
}
