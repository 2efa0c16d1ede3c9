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

// openSegments lists the segments whose rows are not closed. Before a recorder has written anything, those are the ones
// that an earlier recorder left when it died.
func (s *Store) openSegments() ([]report.Recording, error) {
	return queryAll(context.Background(), s.writer, recordingFields, selectRecordings+"WHERE NOT closed")
}

// recoverSegment closes the row of a segment that was never finished, and adds to it what the file holds beyond the
// row. It deletes a segment that has no frames or no file.
//
// The row never claims fewer frames than it did, so that a file which cannot be read shows as damaged and not as empty.
func (s *Store) recoverSegment(r report.Recording) error {
	var framesInFile int64
	s.readSegment(context.Background(), &r, func(_ *ingest.Frame, at time.Time) bool {
		framesInFile++
		if at.After(r.End) {
			r.End = at
		}
		return true
	})
	r.Frames = max(r.Frames, framesInFile)

	info, err := os.Stat(s.Path(r.File))
	if r.Frames == 0 || errors.Is(err, os.ErrNotExist) {
		return s.deleteSegment(&r)
	}
	if err == nil {
		r.Bytes = info.Size()
	}
	return s.transact(func(tx *sql.Tx) error { return updateSegment(tx, &r, true) })
}
