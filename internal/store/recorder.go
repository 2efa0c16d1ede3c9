package store

import (
	"sync"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
)

const (
	// syncEvery leaves the other half of a second for the disk to answer.
	syncEvery  = 500 * time.Millisecond
	maxRecords = 1 << 14 // events and statistics that wait for the disk
)

// Options says how to record. Limits of 0 are off.
type Options struct {
	Segment  time.Duration
	MaxAge   time.Duration
	MaxBytes int64

	Buffers    ingest.Buffers // for the frames that wait for the disk
	QueueBytes int64          // the most of those
	Log        func(format string, args ...any)
}

// Recorder writes to a store in the background. None of its methods but Close
// ever waits for the disk: what cannot be written is counted and reported.
type Recorder struct {
	opt     Options
	stop    chan struct{}
	running sync.WaitGroup

	mu     sync.Mutex
	batch  batch
	queued int64           // bytes, including those being written
	broken map[string]bool // streams that have lost a frame, and wait for a key frame
	status report.Store
}

// batch is what has come since the writer last looked.
type batch struct {
	frames     []queuedFrame
	events     []report.Event
	statistics []report.Statistic
}

type queuedFrame struct {
	ingest.Frame
	stream string
}

// Record starts a recorder, which also mends what a crash has left. The store must come from Create.
func (s *Store) Record(opt Options) *Recorder {
	r := &Recorder{opt: opt, stop: make(chan struct{}), broken: map[string]bool{}}
	w := &writer{store: s, Recorder: r, pruner: pruner{store: s, opt: &r.opt}, tracks: map[string]*track{}}
	r.running.Go(w.run)
	return r
}

// Frame records a copy of a coded frame. One with a fault has no data to record.
// Calls for one stream must not overlap.
func (r *Recorder) Frame(stream string, f *ingest.Frame) {
	if f.Fault != ingest.Intact {
		return
	}
	q := queuedFrame{*f, stream}
	q.Data = nil
	// The copy is made outside the lock, which all lanes' receivers take.
	if r.accepts(stream, f) {
		if buf, err := r.opt.Buffers.Borrow(len(f.Data) + ingest.Padding); err == nil {
			q.Data = append(buf[:0], f.Data...)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if q.Data == nil {
		r.broken[stream] = true
		r.status.Unrecorded++
		r.report("the disk is too slow for the streams, so frames go unrecorded")
		return
	}
	delete(r.broken, stream)
	r.batch.frames, r.queued = append(r.batch.frames, q), r.queued+int64(cap(q.Data))
}

func (r *Recorder) accepts(stream string, f *ingest.Frame) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.queued < r.opt.QueueBytes && (!r.broken[stream] || isKey(f))
}

// Event records an event.
func (r *Recorder) Event(e report.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.batch.events) < maxRecords/16 {
		r.batch.events = append(r.batch.events, e)
	} else {
		r.opt.Log("store: an event of kind %s is lost, because the disk does not take it", e.Kind)
	}
}

// Statistics records a report interval.
func (r *Recorder) Statistics(rows []report.Statistic) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.batch.statistics) < maxRecords {
		r.batch.statistics = append(r.batch.statistics, rows...)
	} else {
		r.report("statistics are lost, because the disk does not take them")
	}
}

// report logs the first of a run of problems. It needs mu.
func (r *Recorder) report(problem string) {
	if r.status.Error == "" {
		r.status.Error = problem
		r.opt.Log("store: %s; decoding and control go on", problem)
	}
}

// Status returns the state of recording.
func (r *Recorder) Status() report.Store {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.status
}

// Close writes what is queued, and finishes the files.
func (r *Recorder) Close() {
	close(r.stop)
	r.running.Wait()
}
