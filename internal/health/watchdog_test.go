package health

import (
	"testing"
	"time"
)

const tid = 4321

func TestOnlyTimeThatACallRunsOrIsBlockedCounts(t *testing.T) {
	const never = -1
	blocked := func(time.Duration) Threads { return Threads{CPU: time.Hour} }
	running := func(share time.Duration) func(time.Duration) Threads {
		return func(now time.Duration) Threads { return Threads{CPU: time.Hour + now/share, Runnable: true} }
	}
	fourThreads := func(now time.Duration) Threads { return Threads{CPU: 4 * now, Runnable: true} }
	for name, tc := range map[string]struct {
		thread     func(now time.Duration) Threads
		checkEvery time.Duration
		newCalls   bool
		want       time.Duration
	}{
		"blocked":                 {thread: blocked, want: 5000 * time.Millisecond},
		"spinning":                {thread: running(1), want: 5100 * time.Millisecond},
		"spinning on half a CPU":  {thread: running(2), want: 10100 * time.Millisecond},
		"spinning on four CPUs":   {thread: fourThreads, want: 5100 * time.Millisecond},
		"starved by hard tasks":   {thread: running(20), want: never},
		"busy with short calls":   {thread: running(1), newCalls: true, want: never},
		"stopped with the others": {thread: blocked, checkEvery: 20 * time.Second, want: never},
	} {
		var w Watchdog
		w.Enter(tid)
		got := time.Duration(never)
		step := max(tc.checkEvery, 100*time.Millisecond)
		for now := time.Duration(0); now <= time.Minute && got == never; now += step {
			if tc.newCalls {
				w.Leave()
				w.Enter(tid)
			}
			inspect := func(inspected int) Threads {
				if inspected != tid {
					t.Fatalf("%s: thread %d was inspected", name, inspected)
				}
				return tc.thread(now)
			}
			if w.Check(now, inspect) {
				got = now
			}
		}
		if got != tc.want {
			t.Errorf("%s: stuck at %v, want %v", name, got, tc.want)
		}
	}
}

func TestACallThatReturnsIsNoLongerStuck(t *testing.T) {
	blocked := func(int) Threads { return Threads{} }
	var w Watchdog
	w.Enter(tid)
	var now time.Duration
	for !w.Check(now, blocked) {
		now += longestStep
	}
	w.Leave()
	for range 100 {
		now += longestStep
		if w.Check(now, blocked) {
			t.Fatal("a thread that is between calls counts as stuck")
		}
	}
}
