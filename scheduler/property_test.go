package scheduler

import (
	"flag"
	"os"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	// Seeded unless the command line says otherwise.
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.nofailfile", "true")
	_ = flag.Set("rapid.checks", "300")
	os.Exit(m.Run())
}

func drawTime(t *rapid.T, low, high time.Duration) time.Duration {
	return time.Duration(rapid.Int64Range(int64(low), int64(high)).Draw(t, "time"))
}

// drawHard draws a task with at most the given load, and often exactly that.
func drawHard(t *rapid.T, load float64) Hard {
	h := Hard{Period: drawTime(t, 5, 60) * 100, Phase: drawTime(t, 0, 6000), Sporadic: rapid.IntRange(0, 4).Draw(t, "sporadic") == 4}
	h.Cost = max(time.Duration(load*float64(h.Period)), 1)
	if rapid.IntRange(0, 3).Draw(t, "fill") < 3 {
		h.Cost = drawTime(t, 1, h.Cost)
	}
	if rapid.IntRange(0, 3).Draw(t, "short") == 3 {
		h.Deadline = drawTime(t, h.Cost, h.Period)
	}
	return h
}

// world drives a scheduler with random joins, leaves, triggers and frames.
type world struct {
	*Scheduler
	t     *rapid.T
	clock time.Duration
	left  map[[2]uint64]time.Duration // of each started hard job
	work  [3][]time.Duration          // true costs of each stream's frames
}

func newWorld(t *rapid.T, p Policy) *world {
	w := &world{t: t, left: map[[2]uint64]time.Duration{}}
	w.Scheduler, _ = New(Config{
		Policy: p, Tasks: 6, Streams: 3, Frames: 1000,
		OnMiss: func(id int, release time.Duration) {
			t.Fatalf("%v: task %d missed its job of %d", p, id, release)
		},
	})
	return w
}

func (w *world) event() {
	t := w.t
	id := rapid.IntRange(0, 5).Draw(t, "id")
	switch rapid.IntRange(0, 9).Draw(t, "event") {
	case 0, 1, 2:
		if w.AddHard(w.clock, id, drawHard(t, 1-w.hard.load)) == nil {
			clear(w.left) // the job numbers of this ID start again
			for _, task := range w.hard.pending {
				w.left[[2]uint64{uint64(task.id), task.jobNumber}] = task.remaining
			}
		}
	case 3:
		w.RemoveHard(w.clock, id)
	case 4, 5:
		w.Trigger(w.clock, id)
	default:
		id %= 3
		period := drawTime(t, 300, 6000)
		if err := w.SetStream(w.clock, id, Stream{Cost: drawTime(t, 0, period), Period: period}); err != nil {
			t.Fatal(err)
		}
		w.work[id] = append(w.work[id], drawTime(t, 1, 20000))
		w.Release(w.clock, id, Frame{Release: w.clock, Cost: drawTime(t, 0, 5000)})
	}
}

// run goes on until end, calling check after every decision.
func (w *world) run(end time.Duration, check func(Decision)) {
	for w.clock < end {
		d := w.Next(w.clock)
		if d.Until <= w.clock {
			w.t.Fatalf("decision %+v at %d makes no progress", d, w.clock)
		}
		check(d)
		step := min(d.Until, end) - w.clock
		switch d.Class {
		case HardJob:
			key := [2]uint64{uint64(d.ID), d.Seq}
			if _, ok := w.left[key]; !ok {
				w.left[key] = w.hard.slots[d.ID].Cost
			}
			step = min(step, w.left[key])
			w.left[key] -= step
			if w.left[key] == 0 {
				w.FinishJob(w.clock+step, d.ID)
			}
		case MediaJob:
			work := &w.work[d.ID]
			step = min(step, (*work)[0])
			(*work)[0] -= step
			if (*work)[0] == 0 {
				*work = (*work)[1:]
				w.FinishFrame(w.clock+step, d.ID, step)
			}
		}
		w.clock += step
	}
}

func (w *world) play(check func(Decision)) {
	for range 40 {
		w.event()
		w.run(w.clock+drawTime(w.t, 0, 4000), check)
	}
	w.run(w.clock+30000, check)
}

func TestNoGuardedPolicyMissesAHardDeadline(t *testing.T) {
	for _, p := range []Policy{MPS, MPSSlack, CBS, CBSThrottled} {
		t.Run(p.String(), rapid.MakeCheck(func(t *rapid.T) {
			w := newWorld(t, p)
			w.SetMargin(drawTime(t, 0, 1) * 200)
			w.play(func(d Decision) {
				waiting := len(w.hard.pending) > 0 || len(w.streams.ready) > 0 && p != CBSThrottled
				if d.Class == Idle && waiting {
					t.Fatalf("idle at %d while work waits", w.clock)
				}
				if w.hard.anyJoining && len(w.hard.pending) == 0 {
					t.Fatalf("a task is kept from joining an idle CPU at %d", w.clock)
				}
			})
		}))
	}
}

// naiveSlack lists the jobs of a long stretch, and tries every deadline.
func naiveSlack(s *Scheduler) time.Duration {
	type due struct{ at, cost time.Duration }
	const horizon = 60000
	var jobs []due
	for _, t := range s.hard.all {
		if t.pending {
			jobs = append(jobs, due{t.deadline, t.remaining})
		}
		for r := max(t.nextRelease, s.now); r < s.now+horizon; r += t.Period {
			jobs = append(jobs, due{r + t.Due(), t.Cost})
		}
	}
	least := Never
	for _, j := range jobs {
		free := j.at - s.now
		for _, other := range jobs {
			if other.at <= j.at {
				free -= other.cost
			}
		}
		least = min(least, free)
	}
	return max(least, 0)
}

func TestSlackMatchesTheNaiveComputation(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t, MPSSlack)
		for range 20 {
			w.event()
			w.run(w.clock+drawTime(t, 1, 4000), func(Decision) {})
		}
		w.Next(w.clock)
		if len(w.hard.pending) == 0 || w.hard.anyJoining {
			return
		}
		got, want := max(w.computeSlack(), 0), naiveSlack(w.Scheduler)
		// Near full load the deadline that matters can lie beyond both horizons.
		if got > want || got < want && w.hard.load < 0.85 {
			t.Fatalf("slack %d, naive %d, at load %.3f", got, want, w.hard.load)
		}
	})
}

// Released together and run by EDF, an admitted set meets every deadline and a
// refused one does not.
func TestAdmissionIsExactForShortDeadlines(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var tasks []Hard
		for range rapid.IntRange(1, 4).Draw(t, "n") {
			period := rapid.SampledFrom([]time.Duration{6, 8, 10, 12, 15, 20}).Draw(t, "period")
			cost := drawTime(t, 1, period/2)
			tasks = append(tasks, Hard{Cost: cost, Period: period, Deadline: drawTime(t, cost, period)})
		}
		feasible := true
		for span := range time.Duration(241) {
			var work time.Duration
			for _, task := range tasks {
				for due := task.Deadline; due <= span; due += task.Period {
					work += task.Cost
				}
			}
			feasible = feasible && work <= span
		}
		if err := Admit(tasks, nil, 1); (err == nil) != feasible {
			t.Fatalf("%+v: feasible %v, but Admit says %v", tasks, feasible, err)
		}
	})
}
