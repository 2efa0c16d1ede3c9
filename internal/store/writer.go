package store

import (
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"sync"
	"syscall"
	"time"

	"example.org/mpsd/internal/report"
)

const (
	idleClose  = time.Minute     // a stream this quiet gets its file finished
	retryAfter = 2 * time.Second // an error of the disk
)

// writer is the Recorder's goroutine.
type writer struct {
	*Recorder
	store  *Store
	pruner pruner
	tracks map[string]*track

	finished  []*segment         // whose rows have yet to say so
	torn      []report.Recording // whose files were never finished
	unindexed batch              // events and statistics that have no rows yet
	spare     []queuedFrame
	retryAt   time.Time
	troubleAt time.Time
	lastLost  int64
	ballasted bool
}

func (w *writer) run() {
	if n := w.store.strays; n > 0 {
		w.opt.Log("store: %s had no %s, so its %d recordings will be neither found nor deleted: move them elsewhere", w.store.dir, indexName, n)
	}
	torn, err := w.store.unfinished()
	w.torn = torn
	w.check(err)
	tick := time.NewTicker(syncEvery)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			w.round(false)
		case <-w.stop:
			w.round(true)
			return
		}
	}
}

// round writes what is queued and syncs it, and only then updates the index.
func (w *writer) round(last bool) {
	roomy := w.check(w.store.checkRoom())
	if !roomy {
		for _, t := range w.tracks {
			w.finish(t)
		}
	}
	var bytes int64
	var counts report.Store
	frames := w.takeBatch()
	for i := range frames {
		switch f := &frames[i]; {
		case w.write(f):
			counts.Recorded++
		case w.Status().Error != "":
			counts.Unrecorded++
		default:
			counts.BeforeKey++
		}
		bytes += int64(cap(frames[i].Data))
		w.opt.Buffers.Return(frames[i].Data)
	}
	w.spare = frames
	w.sync(last)
	w.check(w.index())
	w.mendTorn(last)
	if time.Since(w.pruner.ranAt) > pruneEvery || last {
		w.check(w.pruner.prune())
		if roomy && !w.ballasted {
			w.ballasted = w.store.takeBallast()
		}
	}
	w.publish(bytes, counts)
}

// takeBatch returns the queued frames. It leaves events and statistics in their
// bounded queue while earlier ones still wait for the disk.
func (w *writer) takeBatch() []queuedFrame {
	w.mu.Lock()
	defer w.mu.Unlock()
	frames := w.batch.frames
	w.batch.frames = w.spare[:0]
	if len(w.unindexed.events)+len(w.unindexed.statistics) == 0 {
		w.unindexed = batch{events: w.batch.events, statistics: w.batch.statistics}
		w.batch.events, w.batch.statistics = nil, nil
	}
	return frames
}

// publish frees the room of a round's frames, and adds their counts to the status.
func (w *writer) publish(bytes int64, counts report.Store) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.queued -= bytes
	w.status.Recorded += counts.Recorded
	w.status.Unrecorded += counts.Unrecorded
	w.status.BeforeKey += counts.BeforeKey
	if w.status.Unrecorded > w.lastLost {
		w.lastLost, w.troubleAt = w.status.Unrecorded, time.Now()
	}
	if w.status.Error != "" && counts.Recorded > 0 && time.Since(w.troubleAt) > 2*retryAfter {
		w.status.Error = ""
		w.opt.Log("store: recording again")
	}
}

// mendTorn reads whole files, so it stops early unless this is the last round.
func (w *writer) mendTorn(last bool) {
	for start := time.Now(); len(w.torn) > 0 && (last || time.Since(start) < syncEvery/4); {
		r := w.torn[0]
		w.torn = w.torn[1:]
		if w.store.mend(r) != nil { // its row still serves, and index reports a bad disk
			w.torn = append(w.torn, r)
			return
		}
	}
}

// check reports an error of the disk, and whether there was none.
func (w *writer) check(err error) bool {
	if err == nil {
		return true
	}
	w.retryAt, w.troubleAt = time.Now().Add(retryAfter), time.Now()
	if errors.Is(err, syscall.ENOSPC) {
		err = errors.New("no space left on device")
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report(fmt.Sprintf("cannot write to %s: %v: check the disk, or set --store-max-size", w.store.dir, err))
	return false
}

// write reports whether the frame went into a segment.
func (w *writer) write(q *queuedFrame) bool {
	f, t := &q.Frame, w.tracks[q.stream]
	if t == nil {
		t = new(track)
		w.tracks[q.stream] = t
	}
	t.heard = time.Now()
	if g := t.segment; g != nil && isKey(f) && (t.breaksAt(f) || f.Format != g.format || w.isFull(g, t.anchor.Add(f.PTS))) {
		w.finish(t)
	}
	if t.segment == nil && isKey(f) && t.heard.After(w.retryAt) {
		var err error
		t.segment, err = w.store.createSegment(q.stream, f, t.beginAt(f))
		w.check(err)
	}
	if t.segment != nil && !w.check(t.write(f)) {
		w.finish(t)
	}
	return t.segment != nil
}

// isFull keeps the open files, which cannot be deleted, to a quarter of the limit.
func (w *writer) isFull(g *segment, at time.Time) bool {
	return at.Sub(g.Start) >= w.opt.Segment || w.opt.MaxBytes > 0 && g.Bytes > w.opt.MaxBytes/4/int64(len(w.tracks)) ||
		w.opt.MaxAge > 0 && at.Sub(g.Start) > w.opt.MaxAge/4
}

// finish ends a track's segment, if it has one.
func (w *writer) finish(t *track) {
	g := t.segment
	if g == nil {
		return
	}
	t.segment = nil
	if w.check(g.finish()) {
		w.finished = append(w.finished, g)
	} else {
		w.torn = append(w.torn, g.synced)
	}
}

// sync syncs the files together, so that the file system commits them together.
func (w *writer) sync(last bool) {
	var written []*track
	for stream, t := range w.tracks {
		if last || time.Since(t.heard) > idleClose {
			w.finish(t)
			delete(w.tracks, stream)
		} else if t.segment != nil && t.segment.dirty {
			written = append(written, t)
		}
	}
	var all sync.WaitGroup
	errs := make([]error, len(written))
	for i, t := range written {
		all.Go(func() { errs[i] = t.segment.sync() })
	}
	all.Wait()
	for i, t := range written {
		if !w.check(errs[i]) {
			w.finish(t)
		}
	}
}

func (w *writer) index() error {
	changed := slices.Clone(w.finished)
	for _, t := range w.tracks {
		if t.segment != nil && t.segment.dirty {
			changed, t.segment.dirty = append(changed, t.segment), false
		}
	}
	if len(changed)+len(w.unindexed.events)+len(w.unindexed.statistics) == 0 {
		return nil
	}
	err := w.store.transact(func(tx *sql.Tx) error {
		return errors.Join(
			each(changed, func(g *segment) error { return updateSegment(tx, &g.synced, g.muxer == nil) }),
			each(w.unindexed.events, func(e report.Event) error { return insertEvent(tx, &e) }),
			each(w.unindexed.statistics, func(v report.Statistic) error { return insertStatistic(tx, &v) }))
	})
	if err == nil {
		w.finished, w.unindexed = nil, batch{}
	}
	return err
}

// each stops at the first error.
func each[T any](items []T, do func(T) error) error {
	for _, item := range items {
		if err := do(item); err != nil {
			return err
		}
	}
	return nil
}
