package pipeline

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

// An unpaced source fills its queue to the first mark, and then sleeps until
// it is down to the second.
const unpacedHigh, unpacedLow = 48, 8

// frameQueue holds a stream's frames from their arrival until they are decoded
// or dropped, always in order.
type frameQueue struct {
	jobs    []job
	posted  int // the first jobs, which the dispatcher has been told of
	nextSeq uint64
	skipped bool      // a frame that others need found the queue full
	drained sync.Cond // the queue has become short

	// Scratch for the hooks, whose arguments would otherwise be allocated.
	incoming job
	settling report.Frame

	chain scheduler.Chain
	meter scheduler.Meter

	lane, target *lane            // it is on, if any, and it belongs on
	told         scheduler.Stream // what lane's dispatcher knows of it
}

type job struct {
	ingest.Frame
	seq     uint64
	release time.Duration
	period  time.Duration
	verdict report.Outcome // if it is dropped without the dispatcher's word
}

func (j *job) scheduled() scheduler.Frame {
	return scheduler.Frame{Seq: j.seq, Release: j.release, Kind: j.Kind, Leading: j.Leading}
}

func (s *stream) row(j *job, outcome report.Outcome) report.Frame {
	arrival := s.p.sinceStart(j.release)
	return report.Frame{
		Stream: s.cfg.Name, Timestamp: j.Timestamp, Type: j.Type, Bytes: j.Size,
		Arrival: arrival, Deadline: arrival + j.period, Outcome: outcome,
	}
}

// settle gives a frame its one outcome. It needs mu.
func (s *stream) settle(row *report.Frame) {
	s.counter.Record(row)
	s.p.hooks.Settled(row)
}

func (s *stream) enqueue(j *job) {
	s.counter.Arrive()
	s.observeArrival(j)
	s.meter.Arrive(j.PTS, j.release, j.Kind, j.Size)
	j.period = s.meter.Period()
	if j.verdict == report.Decoded {
		j.verdict = s.refusal
	}
	s.dropDecided()
	if len(s.jobs) == shm.QueueDepth {
		s.skipped = s.skipped || j.AfterLoss || j.Kind != scheduler.Disposable
		s.drop(j, report.QueueFull)
		return
	}
	j.AfterLoss, s.skipped = j.AfterLoss || s.skipped, false
	j.seq = s.nextSeq
	s.nextSeq++
	s.jobs = append(s.jobs, *j)
	s.advance()
}

func (s *stream) drop(j *job, outcome report.Outcome) {
	s.settling = s.row(j, outcome)
	s.settle(&s.settling)
	j.Release()
}

// follow takes the first job through the chain, and reports whether all that
// it is built on has been decoded.
func (s *stream) follow(j *job) bool {
	if j.AfterLoss {
		s.chain.Break()
	}
	return s.chain.Next(j.scheduled())
}

// dropDecided settles the first jobs for as long as they will not be decoded.
func (s *stream) dropDecided() {
	for len(s.jobs) > 0 {
		j := &s.jobs[0]
		outcome := j.verdict
		if why, shed := s.verdicts.Lookup(j.seq); shed && outcome == report.Decoded {
			outcome = report.Shed(why)
		}
		if outcome == report.Decoded {
			return
		}
		s.follow(j)
		s.chain.Drop(j.scheduled())
		s.drop(j, outcome)
		s.pop()
	}
}

func (s *stream) pop() {
	s.jobs, s.posted = slices.Delete(s.jobs, 0, 1), max(s.posted-1, 0)
	if len(s.jobs) <= unpacedLow {
		s.drained.Broadcast()
	}
}

// advance settles what is decided, and tells the dispatcher of what is new. A
// stream that is to move holds its new frames until the old lane has none.
func (s *stream) advance() {
	s.dropDecided()
	if s.posted == 0 && (s.lane != s.target || s.refusal != report.Decoded) {
		s.leaveLane()
	}
	if s.posted == len(s.jobs) || s.target == nil || s.lane != nil && s.lane != s.target {
		return
	}
	if s.lane == nil {
		s.lane, s.told, s.cpu = s.target, scheduler.Stream{}, s.p.cpus[s.target.index]
		defer s.lane.shared.Wake.Signal()
	}
	if !s.measured || s.told.Period == 0 {
		s.tell()
	}
	for ; s.posted < len(s.jobs); s.posted++ {
		if j := &s.jobs[s.posted]; j.verdict == report.Decoded {
			m := shm.Message{Op: shm.ReleaseFrame, ID: int16(s.id), Frame: j.scheduled()}
			m.Frame.Cost = s.meter.Predict(j.Kind, j.Size) / s.spread()
			s.lane.put(&m)
		}
	}
}

func (s *stream) leaveLane() {
	if s.lane != nil {
		s.lane.Send(shm.Message{Op: shm.RemoveStream, ID: int16(s.id)})
		s.lane = nil
	}
}

// awaitQueue waits, if at least high frames are queued, until at most low are
// or ctx is done.
func (s *stream) awaitQueue(ctx context.Context, high, low int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.jobs) < high {
		return
	}
	defer context.AfterFunc(ctx, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.drained.Broadcast()
	})()
	for len(s.jobs) > low && ctx.Err() == nil {
		s.drained.Wait()
	}
}

// flush lets the queued frames finish, for a moment only if the stream has
// been stopped, and then frees the decoder.
func (s *stream) flush() {
	s.awaitQueue(s.ctx, 1, 0)
	grace, cancel := context.WithTimeout(context.Background(), flushWithin)
	defer cancel()
	s.awaitQueue(grace, 1, 0)

	s.mu.Lock()
	s.leaveLane() // also gives the CPU back to a worker that holds the work lock
	s.target = nil
	s.mu.Unlock()
	s.work.Lock()
	defer s.work.Unlock()
	s.closeDecoder()
	s.mu.Lock()
	defer s.mu.Unlock()
	for i := range s.jobs {
		s.jobs[i].verdict = cmp.Or(s.jobs[i].verdict, report.Shutdown)
	}
	s.dropDecided()
}
