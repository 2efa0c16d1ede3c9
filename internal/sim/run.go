package sim

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

// run is one pass over the workload. It knows the true costs, and tells the
// scheduler of each only when the frame has finished. The scheduler's ID for a task is its index in the workload.
type run struct {
	workload *Workload
	opt      *Options
	totals   *totals
	sched    *scheduler.Scheduler

	now time.Duration
	// jobs holds the job of each hard task that ran last.
	jobs    []hardJob
	sources []source
	// openSlice is the slice that is still growing, or the zero Slice.
	openSlice trace.Slice
}

type hardJob struct {
	seq       uint64
	remaining time.Duration
}

// hardWork returns the true cost of a hard job. It is drawn uniformly from the widest range around its mean that lies
// within the worst case. A job's number seeds the draw, so that every policy gets the same costs.
func (r *run) hardWork(task int, job uint64) time.Duration {
	worst := r.workload.Hard[task].Cost
	use := cmp.Or(r.opt.HardUse, 1)
	if use == 1 {
		return worst
	}
	if !r.opt.Fixed {
		const jobBits = 48
		random := rand.New(rand.NewPCG(^r.opt.Seed, uint64(task)<<jobBits|job))
		use += min(use, 1-use) * (2*random.Float64() - 1)
	}
	return max(time.Duration(use*float64(worst)), 1)
}

func newRun(w *Workload, opt *Options, t *totals) (*run, error) {
	r := &run{workload: w, opt: opt, totals: t, jobs: make([]hardJob, len(w.Hard))}
	sched, err := scheduler.New(scheduler.Config{
		Policy:  opt.Policy,
		MaxAge:  opt.MaxAge,
		Tasks:   len(w.Hard),
		Streams: len(w.Streams),
		Frames:  queueSize(w.Streams, opt.Duration),
		OnShed:  r.onShed,
		OnMiss:  r.onMiss,
	})
	if err != nil {
		return nil, err
	}
	r.sched = sched

	for id, h := range w.Hard {
		if err := sched.AddHard(0, id, h.Hard); err != nil {
			return nil, fmt.Errorf("hard task %s is not admitted: %w", h.Name, err)
		}
		sched.Trigger(0, id) // A periodic task ignores this.
	}
	for id := range w.Streams {
		s := &w.Streams[id]
		if err := sched.SetStream(0, id, s.Stream); err != nil {
			return nil, fmt.Errorf("stream %s: %w", s.Name, err)
		}
		r.sources = append(r.sources, newSource(id, s, opt))
	}

	period, hard, media := sched.Budgets()
	t.lane = report.Lane{
		ServerPeriod: report.Millis(period),
		HardBudget:   report.Millis(hard),
		MediaBudget:  report.Millis(media),
	}
	return r, nil
}

// queueSize returns enough room for every frame of a run to wait at once, up to maxWaitingFrames.
func queueSize(streams []Stream, duration time.Duration) int {
	frames := 0
	for _, s := range streams {
		periodic := int(duration/max(s.Period, 1)) + 1
		frames += len(s.Recorded) + periodic
	}
	return min(frames, maxWaitingFrames)
}

// simulate steps from one event to the next until the run is over. No step crosses the end of a report interval, so
// that its CPU time belongs to one.
func (r *run) simulate() {
	for r.now < r.opt.Duration {
		nextArrival := r.releaseFrames()
		intervalEnd := (r.now/r.opt.Interval + 1) * r.opt.Interval
		d := r.sched.Next(r.now)
		until := min(d.Until, nextArrival, intervalEnd, r.opt.Duration)
		switch d.Class {
		case scheduler.HardJob:
			r.runHard(d, until)
		case scheduler.MediaJob:
			r.runFrame(d, until)
		case scheduler.Idle:
			r.now = until
		}
		if r.now == min(intervalEnd, r.opt.Duration) {
			r.totals.closeInterval(int((r.now-1)/r.opt.Interval), r.opt.Runs)
		}
	}
	r.sched.Next(r.now) // A deadline that is missed at the very end counts too.
	r.closeSlice()
	r.reportUnfinished()
}

// releaseFrames releases the frames that arrive now, and returns the time of the next arrival.
func (r *run) releaseFrames() time.Duration {
	next := scheduler.Never
	for id := range r.sources {
		src := &r.sources[id]
		for src.nextArrival <= r.now {
			r.totals.streams[id].Arrived++
			r.startingInterval().Frames.Arrived++
			src.age.Arrive(r.now, &r.totals.ages[id])
			r.sched.Release(r.now, id, src.release())
			if estimate, ok := src.estimate(); ok {
				_ = r.sched.SetStream(r.now, id, estimate) // A meter's figures are always in range.
			}
		}
		next = min(next, src.nextArrival)
	}
	return next
}

func (r *run) runHard(d scheduler.Decision, until time.Duration) {
	task := &r.workload.Hard[d.ID]
	job := &r.jobs[d.ID]
	if job.seq != d.Seq {
		*job = hardJob{seq: d.Seq, remaining: r.hardWork(d.ID, d.Seq)}
		r.sched.Trigger(r.now, d.ID) // A sporadic task asks for its next job at once.
	}
	job.remaining -= r.execute(trace.Slice{Name: task.Name, Hard: true}, job.remaining, until)
	if job.remaining > 0 {
		return
	}
	r.closeSlice()
	if met := r.sched.FinishJob(r.now, d.ID); met {
		r.totals.countJob(d.ID, r.now-d.Release)
		r.endingInterval().Met++
		r.reportHardJob(d.ID, d.Release, false)
	}
}

func (r *run) runFrame(d scheduler.Decision, until time.Duration) {
	src := &r.sources[d.ID]
	f := &src.waiting[0]
	f.remaining -= r.execute(trace.Slice{Name: f.Stream}, f.remaining, until)
	if f.remaining > 0 {
		return
	}
	r.closeSlice()
	r.sched.FinishFrame(r.now, d.ID, f.Cost)
	src.age.Show(r.now, f.Arrival, &r.totals.ages[d.ID])
	r.recordOutcome(d.ID, src.finishFirst(r.now))
}

// execute gives the CPU to a job until it has had the time that it needs, or until the given time if that comes
// first. It returns the time used. Only the Name and Hard fields of job are read.
func (r *run) execute(job trace.Slice, need, until time.Duration) time.Duration {
	open := &r.openSlice
	continues := open.Name == job.Name && open.Hard == job.Hard && open.End == r.now
	if !continues {
		r.closeSlice()
		*open = trace.Slice{Name: job.Name, Hard: job.Hard, Start: r.now}
	}
	used := min(need, until-r.now)
	r.now += used
	open.End = r.now
	r.endingInterval().CPU += float64(used)
	return used
}

// closeSlice reports the open slice, if there is one.
func (r *run) closeSlice() {
	if r.opt.OnSlice != nil && r.openSlice.End > r.openSlice.Start {
		r.opt.OnSlice(r.openSlice)
	}
	r.openSlice = trace.Slice{}
}

func (r *run) onMiss(task int, release time.Duration) {
	r.totals.countJob(task, r.now-release)
	r.totals.hard[task].Missed++
	r.endingInterval().Missed++
	r.reportHardJob(task, release, true)
}

func (r *run) onShed(stream int, f scheduler.Frame, why scheduler.Reason) {
	r.recordOutcome(stream, r.sources[stream].drop(f.Seq, why))
}

func (r *run) recordOutcome(stream int, f report.Frame) {
	r.totals.streams[stream].Count(&f)
	r.endingInterval().Frames.Count(&f)
	r.reportFrame(&f)
	if r.opt.OnFrame != nil {
		r.opt.OnFrame(f)
	}
}

// startingInterval returns the report interval for something that starts now. On a border, that is the later one.
func (r *run) startingInterval() *report.IntervalCounts {
	return &r.totals.intervals[r.now/r.opt.Interval]
}

// endingInterval returns the report interval for something that ends now. On a border, that is the earlier one.
func (r *run) endingInterval() *report.IntervalCounts {
	return &r.totals.intervals[max(r.now-1, 0)/r.opt.Interval]
}
