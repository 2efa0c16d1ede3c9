package shm

import (
	"testing"
	"time"
)

func TestAJobIsAReactionOnlyToCausesUpToItsRelease(t *testing.T) {
	var task Task
	if _, ok := task.ReactionTo(100); ok {
		t.Error("a task that has not run has a reaction, want none")
	}
	task.RecordReaction(100, 110, 130)
	for cause, want := range map[time.Duration]bool{100: true, 110: true, 111: false} {
		end, ok := task.ReactionTo(cause)
		if ok != want || ok && end != 130 {
			t.Errorf("ReactionTo(%d) = %d, %v; want 130, %v", cause, end, ok, want)
		}
	}
}

func TestMaxReactionIsTheLongestFromCauseToEnd(t *testing.T) {
	var task Task
	task.RecordReaction(100, 110, 130)
	task.RecordReaction(200, 200, 210)
	if got := task.MaxReaction.Load(); got != 30 {
		t.Errorf("MaxReaction is %d, want 30", got)
	}
}

func TestResetClearsTheCountsAndKeepsTheState(t *testing.T) {
	var task Task
	task.PID.Store(7)
	task.Deaths.Store(1)
	task.Restarts.Store(1)
	task.ReportedDeaths.Store(1)
	task.Bypassed.Store(true)
	task.Met.Store(1)
	task.Missed.Store(2)
	task.MissedByHost.Store(2)
	task.Overruns.Store(3)
	task.MaxResponse.Store(4)
	task.MaxReaction.Store(5)
	task.Starts.Add(6)
	task.Responses.Add(7)
	task.Costs.Add(8)
	task.SetState(TaskGone)
	task.Reset()

	var want Task
	want.SetState(TaskGone)
	if task != want {
		t.Errorf("got %+v, want %+v", &task, &want)
	}
}
