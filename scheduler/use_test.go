package scheduler_test

import (
	"math"
	"testing"
	"time"

	"example.org/mpsd/internal/sim"
	"example.org/mpsd/scheduler"
)

func TestWhatAHardTaskDoesNotUseGoesToVideo(t *testing.T) {
	fresh := func(policy scheduler.Policy, declared time.Duration) (frames float64) {
		servo := sim.Hard{Name: "servo", Hard: scheduler.Hard{Cost: declared, Period: 10 * ms}}
		s := simulate(t, sim.Workload{Hard: []sim.Hard{servo}, Streams: evenCameras(14, 4*ms)},
			sim.Options{Policy: policy, Duration: 20 * time.Second, MaxAge: 200 * ms, HardUse: 1e6 / float64(declared)})
		if s.HardMissed() > 0 {
			t.Errorf("%v: %d hard jobs missed", policy, s.HardMissed())
		}
		for _, stream := range s.Streams {
			frames += float64(stream.Fresh)
		}
		return frames
	}
	for _, policy := range []scheduler.Policy{scheduler.MPS, scheduler.MPSSlack, scheduler.CBS} {
		if ratio := fresh(policy, 6*ms) / fresh(policy, 3*ms/2); ratio < 0.95 {
			t.Errorf("%v: declaring 6 ms for 1 ms of work leaves %.2f of the fresh frames", policy, ratio)
		}
	}
}

func TestTheEstimateOfHardUseRisesFastAndFallsSlowly(t *testing.T) {
	s := withTasks(t, scheduler.Hard{Cost: 6 * ms, Period: 10 * ms})
	var now time.Duration
	for _, phase := range []struct {
		length, work time.Duration
		least, most  float64
	}{
		{length: 100 * ms, work: ms, least: 0.5, most: 0.6},
		{length: 3 * time.Second, work: ms, least: 0.1, most: 0.11},
		{length: 100 * ms, work: 6 * ms, least: 0.5, most: 0.6},
	} {
		for end := now + phase.length; now < end; now += 10 * ms {
			s.Next(now)
			s.FinishJob(now+phase.work, 0)
		}
		if use := s.HardUse(); use < phase.least || use > phase.most {
			t.Errorf("after %v of jobs that take %v, the use is %.3f", phase.length, phase.work, use)
		}
	}
}

func TestASporadicTaskThatIsNotReleasedUsesNothing(t *testing.T) {
	s := withTasks(t, scheduler.Hard{Cost: 50 * ms, Period: 100 * ms, Sporadic: true})
	s.Next(time.Minute)
	idle := s.HardUse()
	s.Trigger(time.Minute, 0)
	s.Next(time.Minute)
	if busy := s.HardUse(); idle > 0.001 || math.Abs(busy-0.5) > 1e-9 {
		t.Errorf("the use is %v before a release, and %v after it", idle, busy)
	}
}

func TestFramesGetTheTimeForWhichAJobIsBlocked(t *testing.T) {
	s := withTasks(t, scheduler.Hard{Cost: 400 * ms, Period: time.Second, Prompt: true})
	must(t, s.SetStream(0, 0, scheduler.Stream{Cost: 10 * ms, Period: 20 * ms}))
	s.Release(0, 0, scheduler.Frame{Seq: 7, Kind: scheduler.Key})
	s.Next(0)
	s.Next(100 * ms)
	if d := s.Backfill(); d.Class != scheduler.MediaJob || d.Seq != 7 {
		t.Errorf("got %+v, want the waiting frame", d)
	}
	s.FinishFrame(110*ms, 0, 10*ms)
	if d := s.Next(110 * ms); d.Class != scheduler.HardJob || s.Backfill().Class != scheduler.Idle {
		t.Errorf("got %+v, want the job to go on with no frame beside it", d)
	}
	s.FinishJob(400*ms, 0)
	if use := s.HardUse(); use != 0.1 {
		t.Errorf("the use is %v, want only the 0.1 before the job blocked", use)
	}
}
