package store

import (
	"context"
	"errors"
	"time"

	"example.org/mpsd/internal/report"
)

const (
	pruneEvery = 2 * time.Second
	retryStuck = 10 * time.Minute

	// One pass deletes no more than this, since recording waits for it.
	pruneSegments = 200
	pruneRows     = 10_000
)

// pruner keeps a store within its limits of age and size.
type pruner struct {
	store *Store
	opt   *Options

	// The size of the closed segments up to an ID, which is kept because
	// summing all would take longer the more there are.
	counted, countedBytes int64

	stuck   int64 // the last segment that could not be deleted
	stuckAt time.Time
	cut     time.Time // events and statistics before it are to go
	ranAt   time.Time
}

// prune deletes the recordings that are too old, and then the first recorded
// until the rest fit. Events and statistics go with the recordings of their time.
func (p *pruner) prune() error {
	p.ranAt = time.Now()
	if p.ranAt.Sub(p.stuckAt) > retryStuck {
		p.stuck = 0
	}
	var err error
	if p.opt.MaxAge > 0 {
		err = p.pruneByAge(p.ranAt.Add(-p.opt.MaxAge))
	}
	if p.opt.MaxBytes > 0 {
		err = errors.Join(err, p.pruneBySize())
	}
	return errors.Join(err, p.pruneRecords())
}

func (p *pruner) pruneByAge(before time.Time) error {
	p.cut = before
	// The plus keeps SQLite on the index of times.
	old, err := list(context.Background(), p.store.writer, recordingFields,
		selectRecordings+"WHERE closed AND +id > ? AND start_us < ?2 AND end_us < ?2 ORDER BY start_us LIMIT ?", p.stuck, before.UnixMicro(), pruneSegments)
	for i := 0; i < len(old) && err == nil; i++ {
		_, err = p.delete(&old[i])
	}
	return err
}

// pruneBySize goes by ID: after the clock has stepped back, the earliest times
// are those of the newest video.
func (p *pruner) pruneBySize() error {
	total, err := p.totalBytes()
	if err != nil || total <= p.opt.MaxBytes {
		return err
	}
	oldest, err := list(context.Background(), p.store.writer, recordingFields, selectRecordings+"WHERE closed AND id > ? ORDER BY id LIMIT ?", p.stuck, pruneSegments)
	if err != nil {
		return err
	}
	var deleted time.Time
	for i := 0; i < len(oldest) && total > p.opt.MaxBytes; i++ {
		gone, err := p.delete(&oldest[i])
		if err != nil {
			return err
		}
		if gone {
			total, deleted = total-oldest[i].Bytes, oldest[i].Start
		}
	}
	if deleted.IsZero() {
		return nil
	}
	var cut time.Time
	err = p.store.writer.QueryRow("SELECT min(?1, coalesce((SELECT min(start_us) FROM segments), ?1))", deleted.UnixMicro()).Scan((*micros)(&cut))
	if cut.After(p.cut) {
		p.cut = cut
	}
	return err
}

func (p *pruner) totalBytes() (int64, error) {
	db := p.store.writer
	var closedUpTo, closedBytes, newBytes int64
	err := db.QueryRow("SELECT coalesce((SELECT min(id) - 1 FROM segments WHERE NOT closed), (SELECT max(id) FROM segments), 0)").Scan(&closedUpTo)
	if err != nil {
		return 0, err
	}
	err = db.QueryRow("SELECT coalesce(sum(bytes) FILTER (WHERE id <= ?), 0), coalesce(sum(bytes), 0) FROM segments WHERE id > ?",
		closedUpTo, p.counted).Scan(&closedBytes, &newBytes)
	if err != nil {
		return 0, err
	}
	total := p.countedBytes + newBytes
	p.counted, p.countedBytes = max(p.counted, closedUpTo), p.countedBytes+closedBytes
	return total, nil
}

// delete reports whether a segment is gone. A file that will not go is passed over.
func (p *pruner) delete(r *report.Recording) (gone bool, err error) {
	err = p.store.deleteSegment(r)
	if errors.Is(err, errStuck) {
		if p.stuck == 0 {
			p.stuckAt = time.Now()
			p.opt.Log("store: %v; newer ones go first", err)
		}
		p.stuck = max(p.stuck, r.ID)
		return false, nil
	}
	if err == nil && r.ID <= p.counted {
		p.countedBytes -= r.Bytes
	}
	return err == nil, err
}

func (p *pruner) pruneRecords() error {
	if p.cut.IsZero() {
		return nil
	}
	more := false
	for _, table := range []string{"events", "intervals"} {
		result, err := p.store.writer.Exec("DELETE FROM "+table+" WHERE rowid IN (SELECT rowid FROM "+table+" WHERE time_us < ? LIMIT ?)", p.cut.UnixMicro(), pruneRows)
		if err != nil {
			return err
		}
		rows, _ := result.RowsAffected() // SQLite always knows
		more = more || rows == pruneRows
	}
	if !more {
		p.cut = time.Time{}
	}
	return nil
}
