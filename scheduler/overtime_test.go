package scheduler_test

import (
	"testing"
	"time"

	"example.org/mpsd/scheduler"
)

// overrun runs task 0 from time 0 until it has used its cost of 1 ms, and gives it overtime.
func overrun(t *testing.T, s *scheduler.Scheduler, until time.Duration) {
	t.Helper()
	if d := s.Next(0); d.Class != scheduler.HardJob || d.ID != 0 {
		t.Fatalf("got %+v, want task 0 to run first", d)
	}
	s.SetOvertime(0, 0, until)
	s.Overrun(ms, 0)
}

func TestOvertimeGoesAheadOfFramesAndPastTheDeadline(t *testing.T) {
	s := withTasks(t, scheduler.Hard{Cost: ms, Period: 100 * ms, Deadline: 5 * ms})
	must(t, s.SetStream(0, 0, scheduler.Stream{Cost: 10 * ms, Period: 200 * ms}))
	s.Release(0, 0, scheduler.Frame{Kind: scheduler.Key})
	overrun(t, s, 20*ms)
	for _, step := range []struct{ now, until time.Duration }{{ms, 5 * ms}, {5 * ms, 20 * ms}} {
		if d := s.Next(step.now); !d.Overtime || d.Seq != 1 || d.Until != step.until {
			t.Errorf("at %v: got %+v, want overtime until %v", step.now, d, step.until)
		}
	}
	if d := s.Next(20 * ms); d.Class != scheduler.MediaJob {
		t.Errorf("after the overtime: got %+v, want the frame", d)
	}
}

func TestAJobThatEndsInOvertimeCanMeetItsDeadline(t *testing.T) {
	s := withTasks(t, scheduler.Hard{Cost: ms, Period: 10 * ms})
	overrun(t, s, scheduler.Never)
	s.Next(ms)
	if !s.FinishJob(9*ms, 0) {
		t.Error("the job has missed")
	}
	if use := s.HardUse(); use <= 0.2 {
		t.Errorf("the use is %v, want it to count the overtime", use)
	}
}

func TestOvertimeTakesOnlyTheSlackThatTheMarginLeaves(t *testing.T) {
	// The third task has next to no slack, but its jobs go first whenever they come.
	s := withTasks(t,
		scheduler.Hard{Cost: ms, Period: time.Second, Deadline: 90 * ms},
		scheduler.Hard{Cost: 70 * ms, Period: time.Second, Deadline: 100 * ms},
		scheduler.Hard{Cost: ms, Period: time.Second, Deadline: 2 * ms, Sporadic: true})
	s.SetMargin(10 * ms)
	overrun(t, s, scheduler.Never)
	if d := s.Next(ms); !d.Overtime || d.Until != 19*ms {
		t.Errorf("got %+v, want overtime until 19ms", d)
	}
	if d := s.Next(19 * ms); d.ID != 1 {
		t.Errorf("got %+v, want task 1", d)
	}
}

func TestASmallOverrunDoesNotWaitBehindASpinner(t *testing.T) {
	s := withTasks(t,
		scheduler.Hard{Cost: ms, Period: time.Second},
		scheduler.Hard{Cost: ms, Period: time.Second, Deadline: 2 * ms, Phase: 50 * ms})
	overrun(t, s, scheduler.Never)
	s.Next(ms)
	s.Next(50 * ms)
	s.SetOvertime(50*ms, 1, scheduler.Never)
	s.Overrun(51*ms, 1)
	if d := s.Next(51 * ms); !d.Overtime || d.ID != 1 {
		t.Errorf("got %+v, want overtime for task 1", d)
	}
}

func TestOvertimeKeepsHardWorkWithinItsRuntime(t *testing.T) {
	const runtime = 900 * ms
	s, err := scheduler.New(scheduler.Config{Tasks: 1, HardRuntime: runtime, HardPeriod: time.Second})
	must(t, err)
	must(t, s.AddHard(0, 0, scheduler.Hard{Cost: 2 * ms, Period: 10 * ms, Phase: time.Second}))
	s.SetOvertime(time.Second, 0, scheduler.Never)

	var busy [5]time.Duration
	for now := time.Second; now < 5*time.Second; {
		d := s.Next(now)
		if d.Class == scheduler.HardJob && !d.Overtime {
			d.Until = d.Release + 2*ms
			s.Overrun(d.Until, 0)
		}
		if d.Class == scheduler.HardJob {
			busy[now/time.Second] += d.Until - now
		}
		now = d.Until
	}
	for second, got := range busy[1:] {
		if got > runtime || got < runtime*9/10 {
			t.Errorf("hard work took %v of second %d, want a little under %v", got, second+1, runtime)
		}
	}
}
