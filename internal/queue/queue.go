// Package queue holds a stream's coded frames from their arrival until they are decoded or dropped.
package queue

import (
	"cmp"
	"slices"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/rendition"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

// Job is a coded frame as the scheduler sees it.
type Job struct {
	ingest.Frame
	Rendition rendition.Kind
	// Seq is the number by which the dispatcher knows the job. The queue sets it.
	Seq uint64
	// ReleasedAt is when the frame's last packet arrived. The job is due one Period later.
	ReleasedAt time.Duration
	Period     time.Duration
	// DropReason says why the frame cannot be decoded, whatever the dispatcher decides. It is report.Decoded if there
	// is no such reason.
	DropReason report.Outcome
}

// Scheduled returns the job as it is handed to a dispatcher, but for its predicted cost.
func (j *Job) Scheduled() scheduler.Frame {
	return scheduler.Frame{Seq: j.Seq, Release: j.ReleasedAt, Kind: j.Kind, Leading: j.Leading}
}

// Row returns the job's row of the frame log. It has no stream name, and its times are on the clock of ReleasedAt.
func (j *Job) Row(outcome report.Outcome) report.Frame {
	return report.Frame{
		Timestamp: j.Timestamp,
		Type:      j.Type,
		Bytes:     j.Size,
		Arrival:   j.ReleasedAt,
		Deadline:  j.ReleasedAt + j.Period,
		Outcome:   outcome,
	}
}

// Queue keeps jobs in decoding order. It is not safe for concurrent use.
//
// Every job leaves exactly once, and its data is released then. Either it is decoded between [Queue.Start] and
// [Queue.Finish], or its row comes out of [Queue.TakeDropped]. Jobs leave only from the front, even those known to be
// doomed, because the reference chain has to see them in order. The one exception is a job that finds the queue full.
type Queue struct {
	jobs []Job
	// posted is how many of the first jobs have been offered to the dispatcher.
	posted int
	// started says that the first job is being decoded.
	started bool
	nextSeq uint64

	// shed is where the dispatcher marks the jobs that it will not grant.
	shed *shm.ShedTable
	// chain knows whether all that the first job depends on has been decoded.
	chain scheduler.Chain
	// lostReference says that a frame which later ones may depend on has found the queue full.
	lostReference bool

	dropped []report.Frame
}

// New returns an empty queue that waits for a key frame, and numbers its jobs from firstSeq.
func New(firstSeq uint64, shed *shm.ShedTable) *Queue {
	q := &Queue{nextSeq: firstSeq, shed: shed}
	q.chain.Break()
	return q
}

// Len returns the number of jobs, including one that is being decoded.
func (q *Queue) Len() int { return len(q.jobs) }

// Posted returns how many jobs the dispatcher may still grant, or has granted and not seen finished.
func (q *Queue) Posted() int { return q.posted }

// Push adds a copy of a job, and takes over its data.
func (q *Queue) Push(job *Job) {
	q.Sweep()
	if len(q.jobs) == shm.QueueDepth {
		if job.AfterLoss || job.Kind != scheduler.Disposable {
			q.lostReference = true
		}
		q.drop(job, report.QueueFull)
		return
	}
	job.AfterLoss = job.AfterLoss || q.lostReference
	q.lostReference = false
	job.Seq = q.nextSeq
	q.nextSeq++
	q.jobs = append(q.jobs, *job)
}

// Post returns the next job that the dispatcher should be told of, or nil. It is valid until the queue next changes.
func (q *Queue) Post() *Job {
	for q.posted < len(q.jobs) {
		job := &q.jobs[q.posted]
		q.posted++
		if job.DropReason == report.Decoded {
			return job
		}
	}
	return nil
}

// Sweep drops the first jobs for as long as they have a reason to be dropped, or have been shed.
func (q *Queue) Sweep() {
	for len(q.jobs) > 0 && !q.started {
		job := &q.jobs[0]
		outcome := job.DropReason
		if why, shed := q.shed.Lookup(job.Seq); shed && outcome == report.Decoded {
			outcome = report.Shed(why)
		}
		if outcome == report.Decoded {
			return
		}
		q.checkReferences(job)
		q.removeFirst(outcome)
	}
}

// Start lends out the job that has been granted, or reports false if that is not the first. The caller must then call
// [Queue.Finish]. If the job depends on a frame that was not decoded, its DropReason says so.
//
// resuming says that frames before this one were lost or dropped, so that the decoder's state is stale.
func (q *Queue) Start(seq uint64) (job Job, resuming, ok bool) {
	q.Sweep()
	if len(q.jobs) == 0 || q.jobs[0].Seq != seq {
		return Job{}, false, false
	}
	q.started = true
	job = q.jobs[0]
	resuming = job.AfterLoss || q.chain.Broken()
	if !q.checkReferences(&job) {
		job.DropReason = report.NoReference
	} else if job.MissingReference {
		job.DropReason = report.Corrupt // No loss on the way explains this, so the stream itself is at fault.
	}
	return job, resuming, true
}

// Finish takes back the job that was started, and removes it. If it has no DropReason, the decoder has taken the frame
// and will account for it.
func (q *Queue) Finish(job *Job) {
	q.started = false
	q.jobs[0] = *job
	q.removeFirst(job.DropReason)
}

// DropAll drops every job, with the given outcome if it has no other. No job may be started.
func (q *Queue) DropAll(outcome report.Outcome) {
	for i := range q.jobs {
		q.jobs[i].DropReason = cmp.Or(q.jobs[i].DropReason, outcome)
	}
	q.Sweep()
}

// TakeDropped returns the rows of the jobs that have been dropped since the last call. They are valid until the queue
// next changes.
func (q *Queue) TakeDropped() []report.Frame {
	rows := q.dropped
	q.dropped = q.dropped[:0]
	return rows
}

// BreakChain says that the decoder has lost its reference pictures, so that nothing can be decoded until a key frame.
func (q *Queue) BreakChain() { q.chain.Break() }

// AwaitsKeyFrame reports whether the chain is broken.
func (q *Queue) AwaitsKeyFrame() bool { return q.chain.Broken() }

// checkReferences takes the first job through the chain, and reports whether all that it depends on has been decoded.
func (q *Queue) checkReferences(job *Job) bool {
	if job.AfterLoss {
		q.chain.Break()
	}
	return q.chain.Next(job.Scheduled())
}

func (q *Queue) removeFirst(outcome report.Outcome) {
	job := &q.jobs[0]
	if outcome == report.Decoded {
		job.Release()
	} else {
		q.chain.Drop(job.Scheduled())
		q.drop(job, outcome)
	}
	q.jobs = slices.Delete(q.jobs, 0, 1)
	q.posted = max(q.posted-1, 0)
}

func (q *Queue) drop(job *Job, outcome report.Outcome) {
	q.dropped = append(q.dropped, job.Row(outcome))
	job.Release()
}
