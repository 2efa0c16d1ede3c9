package scheduler_test

import (
	"testing"
	"time"

	"example.org/mpsd/scheduler"
)

func withTasks(t *testing.T, tasks ...scheduler.Hard) *scheduler.Scheduler {
	s, err := scheduler.New(scheduler.Config{Tasks: len(tasks), Streams: 1, Frames: 1})
	for id := 0; id < len(tasks) && err == nil; id++ {
		err = s.AddHard(0, id, tasks[id])
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestADecisionMayBeFollowedToNever(t *testing.T) {
	s := withTasks(t, scheduler.Hard{Cost: time.Millisecond, Period: time.Second, Sporadic: true})
	if d := s.Next(s.Next(0).Until); d.Class != scheduler.Idle || d.Until != scheduler.Never {
		t.Errorf("%+v", d)
	}
}

func TestAMarginKeepsSlicesFromBeingThin(t *testing.T) {
	const ms = time.Millisecond
	for margin, want := range map[time.Duration]time.Duration{0: 50 * time.Microsecond, 10 * ms: ms} {
		s := withTasks(t, scheduler.Hard{Cost: 5 * ms, Period: 2 * time.Second})
		s.SetMargin(margin)
		if err := s.SetStream(0, 0, scheduler.Stream{Cost: 10 * ms, Period: 20 * ms}); err != nil {
			t.Fatal(err)
		}
		s.Release(0, 0, scheduler.Frame{Kind: scheduler.Key})
		if d := s.Next(0); d.Class != scheduler.HardJob || d.Until != want {
			t.Errorf("with a margin of %v: %+v", margin, d)
		}
	}
}
