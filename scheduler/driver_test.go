package scheduler_test

import (
	"testing"
	"time"

	"example.org/mpsd/scheduler"
)

// withTasks returns a scheduler under MPS that has these hard tasks, and room for one stream with one frame.
func withTasks(t *testing.T, tasks ...scheduler.Hard) *scheduler.Scheduler {
	t.Helper()
	s, err := scheduler.New(scheduler.Config{Tasks: len(tasks), Streams: 1, Frames: 1})
	must(t, err)
	for id, task := range tasks {
		must(t, s.AddHard(0, id, task))
	}
	return s
}

func TestADecisionMayBeFollowedToNever(t *testing.T) {
	s := withTasks(t, scheduler.Hard{Cost: time.Millisecond, Period: time.Second, Sporadic: true})
	if d := s.Next(s.Next(0).Until); d.Class != scheduler.Idle || d.Until != scheduler.Never {
		t.Errorf("got %+v, want to idle until Never", d)
	}
}

func TestAMarginKeepsSlicesFromBeingThin(t *testing.T) {
	for margin, want := range map[time.Duration]time.Duration{0: 50 * time.Microsecond, 10 * ms: ms} {
		s := withTasks(t, scheduler.Hard{Cost: 5 * ms, Period: 2 * time.Second})
		s.SetMargin(margin)
		must(t, s.SetStream(0, 0, scheduler.Stream{Cost: 10 * ms, Period: 20 * ms}))
		s.Release(0, 0, scheduler.Frame{Kind: scheduler.Key})
		if d := s.Next(0); d.Class != scheduler.HardJob || d.Until != want {
			t.Errorf("with a margin of %v: got %+v, want a hard job until %v", margin, d, want)
		}
	}
}

func TestEarlyTriggersShareOneJobAPeriodLater(t *testing.T) {
	s := withTasks(t, scheduler.Hard{Cost: ms, Period: 10 * ms, Sporadic: true})
	s.Next(0)
	s.Trigger(2*ms, 0)
	s.Next(2 * ms)
	s.FinishJob(3*ms, 0)

	s.Trigger(4*ms, 0)
	s.Trigger(5*ms, 0)
	if d := s.Next(5 * ms); d.Class != scheduler.Idle || d.Until != 12*ms {
		t.Fatalf("at 5ms: got %+v, want to idle until 12ms", d)
	}
	if d := s.Next(12 * ms); d.Class != scheduler.HardJob || d.Seq != 2 || d.Release != 12*ms {
		t.Fatalf("at 12ms: got %+v, want job 2, released then", d)
	}
	s.FinishJob(13*ms, 0)
	if d := s.Next(13 * ms); d.Class != scheduler.Idle || d.Until != scheduler.Never {
		t.Errorf("at 13ms: got %+v, want no further job", d)
	}
}

func TestAJobMayFinishAtItsDeadlineButNoLater(t *testing.T) {
	for finish, want := range map[time.Duration]bool{4 * ms: true, 4*ms + 1: false} {
		s := withTasks(t, scheduler.Hard{Cost: ms, Period: 10 * ms, Deadline: 4 * ms})
		s.Next(0)
		if met := s.FinishJob(finish, 0); met != want {
			t.Errorf("finishing at %v: got met = %v, want %v", finish, met, want)
		}
	}
}

func TestAPromptJobStartsAtOnceAndRunsInOnePiece(t *testing.T) {
	for _, policy := range []scheduler.Policy{scheduler.MPS, scheduler.MPSSlack, scheduler.CBS} {
		for _, prompt := range []bool{false, true} {
			s, err := scheduler.New(scheduler.Config{Policy: policy, Tasks: 1, Streams: 1, Frames: 1})
			must(t, err)
			must(t, s.AddHard(0, 0, scheduler.Hard{Cost: 9 * ms, Period: 100 * ms, Deadline: 50 * ms, Prompt: prompt}))
			must(t, s.SetStream(0, 0, scheduler.Stream{Cost: 10 * ms, Period: 20 * ms}))
			s.Release(0, 0, scheduler.Frame{Kind: scheduler.Key})

			var now time.Duration
			for now < 9*ms && s.Next(now).Class == scheduler.HardJob {
				now += ms
			}
			if inOnePiece := now == 9*ms; inOnePiece != prompt {
				t.Errorf("%v, with Prompt %v: the job ran for %v before a frame did", policy, prompt, now)
			}
		}
	}
}
