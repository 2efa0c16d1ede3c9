package scheduler

import (
	"testing"
	"time"
)

// These constants describe an overloaded CPU. Hard tasks take half of it, and the streams ask for three quarters.
const (
	laneTasks   = 50
	laneStreams = 50
	frameCost   = 600 * time.Microsecond
	framePeriod = 40 * time.Millisecond
	groupLength = 25
)

// lane drives a Scheduler with that load.
type lane struct {
	*Scheduler
	clock time.Duration
	// nextFrame is when the next frame of any stream arrives. The streams take turns.
	nextFrame time.Duration
	// frames counts the frames of all streams so far.
	frames int
}

func newLane(tb testing.TB, p Policy) *lane {
	s, err := New(Config{
		Policy:  p,
		MaxAge:  200 * time.Millisecond,
		Tasks:   laneTasks,
		Streams: laneStreams,
		Frames:  4096,
	})
	if err != nil {
		tb.Fatal(err)
	}
	for id := range laneTasks {
		period := time.Duration(30+2*id) * time.Millisecond
		if err := s.AddHard(0, id, Hard{Cost: period / 100, Period: period}); err != nil {
			tb.Fatal(err)
		}
	}
	for id := range laneStreams {
		spec := Stream{Cost: frameCost, Period: framePeriod, KeyShare: 1.0 / groupLength, Sampling: id%10 == 9}
		if err := s.SetStream(0, id, spec); err != nil {
			tb.Fatal(err)
		}
	}
	return &lane{Scheduler: s}
}

// releaseFrames releases the frames that are due. The key frames of the streams are staggered.
func (l *lane) releaseFrames() {
	for l.nextFrame <= l.clock {
		id := l.frames % laneStreams
		number := l.frames / laneStreams
		f := Frame{Release: l.clock, Cost: frameCost}
		if (number+id)%groupLength == 0 {
			f.Kind = Key
		}
		l.Release(l.clock, id, f)
		l.frames++
		l.nextFrame += framePeriod / laneStreams
	}
}

// step reports the events that are due, makes one decision, and carries it out.
func (l *lane) step() {
	l.releaseFrames()
	d := l.Next(l.clock)
	finish := Never
	switch d.Class {
	case HardJob:
		finish = l.clock + l.running.hard.remaining
	case MediaJob:
		finish = l.clock + frameCost - l.running.stream.granted
	}
	l.clock = min(finish, d.Until, l.nextFrame)
	if l.clock < finish {
		return
	}
	if d.Class == HardJob {
		l.FinishJob(finish, d.ID)
	} else {
		l.FinishFrame(finish, d.ID, frameCost)
	}
}

func TestSchedulingAllocatesNothing(t *testing.T) {
	for p := range CBSThrottled + 1 {
		l := newLane(t, p)
		allocs := testing.AllocsPerRun(1, func() {
			for range 5000 {
				l.step()
			}
			l.RemoveHard(l.clock, 0)
			l.RemoveStream(l.clock, 0)
			_ = l.AddHard(l.clock, 0, Hard{Cost: time.Millisecond, Period: time.Second, Deadline: time.Second / 2})
			_ = l.SetStream(l.clock, 0, Stream{Period: time.Second})
		})
		if allocs != 0 {
			t.Errorf("%v: got %v allocations, want none", p, allocs)
		}
	}
}

func BenchmarkDecision100Tasks(b *testing.B) {
	for p := range CBSThrottled + 1 {
		b.Run(p.String(), func(b *testing.B) {
			l := newLane(b, p)
			b.ReportAllocs()
			for b.Loop() {
				l.step()
			}
		})
	}
}
