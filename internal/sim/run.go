package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

// run is one pass over the workload. It knows the true costs, and tells the
// scheduler of each only when the frame has finished.
type run struct {
	*Workload
	*Options
	totals  *totals
	sched   *scheduler.Scheduler
	now     time.Duration
	jobs    []hardJob
	sources []source
	slice   trace.Slice // the open one
}

type hardJob struct {
	seq  uint64
	left time.Duration
}

type source struct {
	random  *rand.Rand
	meter   *scheduler.Meter // for recorded streams, whose sizes tell something
	count   int
	next    time.Duration
	waiting []waitingFrame
}

type waitingFrame struct {
	report.Frame
	seq  uint64
	left time.Duration
}

func newRun(w *Workload, opt *Options, t *totals) (*run, error) {
	r := &run{Workload: w, Options: opt, totals: t, jobs: make([]hardJob, len(w.Hard))}
	frames := 0
	for _, s := range w.Streams {
		frames += len(s.Recorded) + int(opt.Duration/max(s.Period, 1)) + 1
	}
	var err error
	r.sched, err = scheduler.New(scheduler.Config{
		Policy: opt.Policy, MaxAge: opt.MaxAge, Tasks: len(w.Hard), Streams: len(w.Streams), Frames: min(frames, maxWaiting),
		OnShed: r.shed, OnMiss: r.missed,
	})
	if err != nil {
		return nil, err
	}
	for i, h := range w.Hard {
		if err := r.sched.AddHard(0, i, h.Hard); err != nil {
			return nil, fmt.Errorf("hard task %s is not admitted: %w", h.Name, err)
		}
		r.sched.Trigger(0, i)
	}
	for i, s := range w.Streams {
		if err := r.sched.SetStream(0, i, s.Stream); err != nil {
			return nil, fmt.Errorf("stream %s: %w", s.Name, err)
		}
		src := source{random: rand.New(rand.NewPCG(opt.Seed, uint64(i))), next: s.arrival(0)}
		if s.Recorded != nil {
			src.meter = new(scheduler.Meter)
		}
		r.sources = append(r.sources, src)
	}
	period, hard, media := r.sched.Budgets()
	t.lane = report.Lane{ServerPeriod: report.Millis(period), HardBudget: report.Millis(hard), MediaBudget: report.Millis(media)}
	return r, nil
}

func (r *run) loop() {
	for r.now < r.Duration {
		until := min(r.releaseFrames(), r.Duration, (r.now/r.Interval+1)*r.Interval)
		d := r.sched.Next(r.now)
		until = min(until, d.Until)
		switch d.Class {
		case scheduler.HardJob:
			r.runHard(d, until)
		case scheduler.MediaJob:
			r.runFrame(d, until)
		case scheduler.Idle:
			r.now = until
		}
	}
	r.sched.Next(r.now) // a deadline at the very end counts
	r.closeSlice()
}

// interval returns the interval that holds the instant before now.
func (r *run) interval() *report.IntervalCounts {
	return &r.totals.intervals[max(r.now-1, 0)/r.Interval]
}

// releaseFrames releases the frames that arrive now, and returns the next arrival.
func (r *run) releaseFrames() time.Duration {
	next := scheduler.Never
	for i := range r.sources {
		src, s := &r.sources[i], &r.Streams[i]
		for src.next <= r.now {
			f := s.frame(src.count, r.Options, src.random)
			job := scheduler.Frame{Seq: uint64(src.count), Release: f.Arrival, Cost: s.Cost, Kind: kindOf(f.Type)}
			if src.meter != nil {
				job.Cost = src.meter.Predict(job.Kind, f.Bytes)
			}
			src.waiting = append(src.waiting, waitingFrame{f, job.Seq, f.Cost})
			src.count++
			src.next = s.arrival(src.count)
			r.totals.streams[i].Arrived++
			r.totals.intervals[r.now/r.Interval].Frames.Arrived++
			r.sched.Release(r.now, i, job)
		}
		next = min(next, src.next)
	}
	return next
}

// work runs a job until it is done or until, and reports whether it is done.
func (r *run) work(name string, hard bool, left *time.Duration, until time.Duration) bool {
	if r.slice.End != r.now || r.slice.Name != name || r.slice.Hard != hard {
		r.closeSlice()
		r.slice = trace.Slice{Name: name, Hard: hard, Start: r.now}
	}
	used := min(*left, until-r.now)
	*left -= used
	r.now += used
	r.slice.End = r.now
	r.interval().CPU += float64(used)
	if *left == 0 {
		r.closeSlice()
	}
	return *left == 0
}

func (r *run) closeSlice() {
	if r.OnSlice != nil && r.slice.End > r.slice.Start {
		r.OnSlice(r.slice)
	}
	r.slice = trace.Slice{}
}

func (r *run) runHard(d scheduler.Decision, until time.Duration) {
	job, task := &r.jobs[d.ID], &r.Hard[d.ID]
	if job.seq != d.Seq {
		*job = hardJob{d.Seq, task.Cost}
		r.sched.Trigger(r.now, d.ID)
	}
	if r.work(task.Name, true, &job.left, until) && r.sched.FinishJob(r.now, d.ID) {
		h := &r.totals.hard[d.ID]
		h.Jobs++
		h.MaxResponse = max(h.MaxResponse, report.Millis(r.now-d.Release))
		r.interval().Met++
	}
}

func (r *run) missed(task int, release time.Duration) {
	h := &r.totals.hard[task]
	h.Jobs++
	h.Missed++
	h.MaxResponse = max(h.MaxResponse, report.Millis(r.now-release))
	r.interval().Missed++
}

func (r *run) runFrame(d scheduler.Decision, until time.Duration) {
	src := &r.sources[d.ID]
	f := &src.waiting[0]
	if !r.work(f.Stream, false, &f.left, until) {
		return
	}
	r.sched.FinishFrame(r.now, d.ID, f.Cost)
	if src.meter != nil {
		src.meter.Observe(kindOf(f.Type), f.Bytes, f.Cost)
	}
	f.Finish = r.now
	r.settle(d.ID, &f.Frame)
	src.waiting = src.waiting[1:]
}

func (r *run) shed(stream int, shed scheduler.Frame, why scheduler.Reason) {
	src := &r.sources[stream]
	i := slices.IndexFunc(src.waiting, func(f waitingFrame) bool { return f.seq == shed.Seq })
	src.waiting[i].Outcome = report.Shed(why)
	r.settle(stream, &src.waiting[i].Frame)
	src.waiting = slices.Delete(src.waiting, i, i+1)
}

func (r *run) settle(stream int, f *report.Frame) {
	r.totals.streams[stream].Count(f)
	r.interval().Frames.Count(f)
	if r.OnFrame != nil {
		r.OnFrame(*f)
	}
}
