// Package report holds what a run tells its user: the summary, the lines for
// each interval and the frame log. Live and simulated runs share it.
package report

import (
	"time"

	"example.org/mpsd/scheduler"
)

// Outcome is what became of a coded frame.
type Outcome uint8

// The outcomes. All but Decoded are reasons for a drop.
const (
	Decoded Outcome = iota
	Overload
	Stale
	QueueFull
	Damaged
	NoReference
	NoParameterSets
	Corrupt
	NoPicture
	TooLarge
	NoMemory
	Refused
	Shutdown
	Crash
	Outcomes // how many there are
)

var outcomeNames = [Outcomes]string{
	"decoded", "overload", "stale", "queue_full", "damaged", "no_reference", "no_parameter_sets",
	"corrupt", "no_picture", "too_large", "no_memory", "refused", "shutdown", "crash",
}

func (o Outcome) String() string { return outcomeNames[o] }

// Shed returns the outcome of a frame that the scheduler shed.
func Shed(why scheduler.Reason) Outcome { return Overload + Outcome(why) }

// FreshAge is the greatest age, from last packet to picture, of a fresh frame.
const FreshAge = 200 * time.Millisecond

// Tally counts the frames of a stream. It holds no pointers, so that it can
// live in shared memory.
type Tally struct {
	Arrived         int64
	Outcomes        [Outcomes]int64
	Late, Fresh     int64
	Tardiness, Cost time.Duration // sums over decoded frames
}

// Count records the outcome of a frame.
func (t *Tally) Count(f *Frame) {
	t.Outcomes[f.Outcome]++
	if f.Outcome != Decoded {
		return
	}
	t.Cost += f.Cost
	if f.Finish > f.Deadline {
		t.Late++
		t.Tardiness += f.Finish - f.Deadline
	}
	if f.Finish-f.Arrival <= FreshAge {
		t.Fresh++
	}
}

// Add adds sign times u to t.
func (t *Tally) Add(u *Tally, sign int64) {
	t.Arrived += sign * u.Arrived
	for o, n := range u.Outcomes {
		t.Outcomes[o] += sign * n
	}
	t.Late += sign * u.Late
	t.Fresh += sign * u.Fresh
	t.Tardiness += time.Duration(sign) * u.Tardiness
	t.Cost += time.Duration(sign) * u.Cost
}

// Dropped counts the frames dropped for any reason.
func (t *Tally) Dropped() (n int64) {
	for _, count := range t.Outcomes[Decoded+1:] {
		n += count
	}
	return n
}

// Pending counts the frames that have arrived and have no outcome yet.
func (t *Tally) Pending() int64 { return t.Arrived - t.Outcomes[Decoded] - t.Dropped() }

func (t *Tally) mean(sum time.Duration) float64 {
	return Millis(sum / time.Duration(max(t.Outcomes[Decoded], 1)))
}

// Stream turns the tally into a stream's part of the summary.
func (t *Tally) Stream(name, codec string) Stream {
	s := Stream{
		Name: name, Codec: codec,
		Received: t.Arrived, Decoded: t.Outcomes[Decoded], Late: t.Late, Fresh: t.Fresh,
		Dropped: t.Dropped(), Pending: t.Pending(), DroppedBy: map[string]int64{},
		MeanTardiness: t.mean(t.Tardiness), MeanCost: t.mean(t.Cost),
	}
	for o := Decoded + 1; o < Outcomes; o++ {
		if n := t.Outcomes[o]; n > 0 {
			s.DroppedBy[o.String()] = n
		}
	}
	return s
}

// IntervalCounts counts one report interval, over all streams and hard tasks. Like
// Tally it holds no pointers.
type IntervalCounts struct {
	End         time.Duration
	Frames      Tally
	Met, Missed int64
	CPU         float64
}

// Interval turns the counts into their part of the summary.
func (p *IntervalCounts) Interval() Interval {
	s := p.Frames.Stream("", "")
	return Interval{
		End: Millis(p.End), Decoded: s.Decoded, Ideal: s.Received, Late: s.Late, Fresh: s.Fresh,
		Dropped: s.Dropped, DroppedBy: s.DroppedBy, MeanTardiness: s.MeanTardiness,
		HardMet: p.Met, HardMissed: p.Missed, CPU: Round(p.CPU),
	}
}
