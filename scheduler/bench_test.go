package scheduler

import (
	"testing"
	"time"
)

// lane is 50 hard tasks and 50 streams on one overloaded CPU.
type lane struct {
	*Scheduler
	clock, nextFrame time.Duration
	frames           int
}

func newLane(p Policy) *lane {
	s, _ := New(Config{Policy: p, MaxAge: 200 * time.Millisecond, Tasks: 50, Streams: 50, Frames: 4096})
	for i := range 50 {
		period := time.Duration(30+2*i) * time.Millisecond
		_ = s.AddHard(0, i, Hard{Cost: period / 100, Period: period})
		_ = s.SetStream(0, i, Stream{Cost: 600 * time.Microsecond, Period: 40 * time.Millisecond, KeyShare: 0.04})
	}
	return &lane{Scheduler: s}
}

// step reports the events that are due, makes one decision, and carries it out.
func (l *lane) step() {
	const cost = 600 * time.Microsecond
	for ; l.nextFrame <= l.clock; l.nextFrame += 800 * time.Microsecond {
		f := Frame{Release: l.clock, Cost: cost}
		if (l.frames/50+l.frames%50)%25 == 0 {
			f.Kind = Key
		}
		l.Release(l.clock, l.frames%50, f)
		l.frames++
	}
	d := l.Next(l.clock)
	left := Never - l.clock
	switch d.Class {
	case HardJob:
		left = l.running.hard.remaining
	case MediaJob:
		left = cost - l.running.stream.granted
	}
	end := l.clock + left
	l.clock = min(end, d.Until, l.nextFrame)
	switch {
	case l.clock < end:
	case d.Class == HardJob:
		l.FinishJob(end, d.ID)
	default:
		l.FinishFrame(end, d.ID, cost)
	}
}

func TestSchedulingAllocatesNothing(t *testing.T) {
	for p := range CBSThrottled + 1 {
		l := newLane(p)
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
			t.Errorf("%v: %v allocations", p, allocs)
		}
	}
}

func BenchmarkDecision100Tasks(b *testing.B) {
	for p := range CBSThrottled + 1 {
		b.Run(p.String(), func(b *testing.B) {
			l := newLane(p)
			b.ReportAllocs()
			for b.Loop() {
				l.step()
			}
		})
	}
}
