package store

import (
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"syscall"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

const (
	idleClose  = 10 * time.Second // a stream this quiet gets its file finished
	retryAfter = 2 * time.Second  // an error of the disk
	pruneEvery = 2 * time.Second

	// A frame's time is its PTS, tied to the wall clock by an anchor. When the
	// two part by more than this, the stream's clock is taken to have broken.
	maxDrift = 2 * time.Second
)

// writer is the Recorder's goroutine.
type writer struct {
	*Recorder
	store  *Store
	tracks map[string]*track

	finished  []*segment // whose rows have yet to say so
	unindexed batch      // events and statistics likewise
	spare     []queuedFrame
	retryAt   time.Time
	prunedAt  time.Time
	troubleAt time.Time
	lastLost  int64
}

// track is one stream's recording.
type track struct {
	segment *segment
	anchor  time.Time // the wall time of PTS 0
	lastKey time.Duration
	lastPTS time.Duration
	heard   time.Time
}

func isKey(f *ingest.Frame) bool { return f.Kind == scheduler.Key }

// round writes what is queued and syncs it, and only then updates the index.
func (w *writer) round(last bool) {
	w.mu.Lock()
	frames := w.batch.frames
	w.batch.frames = w.spare[:0]
	if len(w.unindexed.events)+len(w.unindexed.statistics) == 0 {
		w.unindexed = batch{events: w.batch.events, statistics: w.batch.statistics}
		w.batch.events, w.batch.statistics = nil, nil
	}
	w.mu.Unlock()

	var bytes, recorded, lost int64
	for i := range frames {
		f := &frames[i]
		if w.write(f) {
			recorded++
		} else if w.troubled() {
			lost++
		}
		bytes += int64(cap(f.Data))
		w.opt.Buffers.Return(f.Data)
	}
	w.spare = frames
	w.sync(last)
	w.check(w.index())
	if time.Since(w.prunedAt) > pruneEvery || last {
		w.prunedAt = time.Now()
		w.check(w.store.prune(w.opt.MaxAge, w.opt.MaxBytes))
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	w.queued -= bytes
	w.status.Recorded += recorded
	if w.status.Unrecorded += lost; w.status.Unrecorded > w.lastLost {
		w.lastLost, w.troubleAt = w.status.Unrecorded, time.Now()
	}
	if w.status.Error != "" && recorded > 0 && time.Since(w.troubleAt) > 2*retryAfter {
		w.status.Error = ""
		w.opt.Log("store: recording again")
	}
}

// troubled tells frames lost to the disk from those before a stream's first key frame.
func (w *writer) troubled() bool { return w.Status().Error != "" }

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

func (w *writer) write(q *queuedFrame) bool {
	f, t := &q.Frame, w.tracks[q.stream]
	if t == nil {
		t = new(track)
		w.tracks[q.stream] = t
	}
	arrival := f.Arrival.Round(0) // by the wall clock
	t.heard = time.Now()
	drift := t.anchor.Add(f.PTS).Sub(arrival).Abs()
	if isKey(f) {
		broke := drift > maxDrift || f.PTS < t.lastKey || f.AfterLoss && drift > maxDrift/4
		if g := t.segment; g != nil && (broke || f.Format != g.format || w.isFull(g, t.anchor.Add(f.PTS))) {
			w.finish(t)
		}
		if t.lastKey = f.PTS; broke || t.segment == nil && drift > maxDrift/4 {
			t.anchor, drift = arrival.Add(-f.PTS), 0
		}
		if t.segment == nil && time.Now().After(w.retryAt) {
			var err error
			t.segment, err = w.store.createSegment(q.stream, f, t.anchor.Add(f.PTS))
			w.check(err)
		}
	}
	if t.segment == nil {
		return false
	}
	at := t.anchor.Add(f.PTS)
	if drift > 2*maxDrift || f.PTS == t.lastPTS && t.segment.Frames > 0 {
		at = arrival
	}
	if t.lastPTS = f.PTS; !w.check(t.segment.write(f, at)) {
		w.finish(t)
	}
	return t.segment != nil
}

// isFull keeps the open files, which cannot be deleted, to a quarter of the limit.
func (w *writer) isFull(g *segment, at time.Time) bool {
	return at.Sub(g.Start) >= w.opt.Segment || w.opt.MaxBytes > 0 && g.Bytes > w.opt.MaxBytes/4/int64(len(w.tracks)) ||
		w.opt.MaxAge > 0 && at.Sub(g.Start) > w.opt.MaxAge/4
}

func (w *writer) finish(t *track) {
	g := t.segment
	if t.segment = nil; w.check(g.finish()) {
		w.finished = append(w.finished, g)
	} else {
		w.check(w.store.recoverSegment(&g.Recording)) // or else the next Create does
	}
}

// sync syncs the files together, so that the file system commits them together.
func (w *writer) sync(last bool) {
	var all sync.WaitGroup
	var failed sync.Map
	for stream, t := range w.tracks {
		if last || time.Since(t.heard) > idleClose {
			if delete(w.tracks, stream); t.segment != nil {
				w.finish(t)
			}
		} else if t.segment != nil && t.segment.dirty {
			all.Go(func() {
				if err := t.segment.sync(); err != nil {
					failed.Store(t, err)
				}
			})
		}
	}
	all.Wait()
	for t, err := range failed.Range {
		w.check(err.(error))
		w.finish(t.(*track))
	}
}

func (w *writer) index() error {
	var open []*segment
	for _, t := range w.tracks {
		if t.segment != nil && t.segment.dirty {
			open, t.segment.dirty = append(open, t.segment), false
		}
	}
	if len(open)+len(w.finished)+len(w.unindexed.events)+len(w.unindexed.statistics) == 0 {
		return nil
	}
	err := w.store.transact(func(tx *sql.Tx) error {
		return errors.Join(
			each(append(open, w.finished...), func(g **segment) error { return updateSegment(tx, &(*g).Recording, (*g).muxer == nil) }),
			each(w.unindexed.events, func(e *report.Event) error { return insertEvent(tx, e) }),
			each(w.unindexed.statistics, func(v *report.Statistic) error { return insertStatistic(tx, v) }))
	})
	if err == nil {
		w.finished, w.unindexed = nil, batch{}
	}
	return err
}

// each stops at the first error.
func each[T any](items []T, do func(*T) error) error {
	for i := range items {
		if err := do(&items[i]); err != nil {
			return err
		}
	}
	return nil
}
