package stats

import (
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
)

func count(c *Counter, frames int, outcome report.Outcome) {
	for range frames {
		c.Arrive(0)
		c.Record(&report.Frame{Outcome: outcome})
	}
}

func reading(d time.Duration) func() time.Duration { return func() time.Duration { return d } }

func TestIntervalsAddUpAlsoAfterAStreamIsRemoved(t *testing.T) {
	c := NewCollector(new(shm.SavedCounts), 1)
	gate := c.Open(0, "gate")
	yard := c.Open(1, "yard")
	count(gate, 10, report.Decoded)
	count(yard, 3, report.Stale)
	first, _ := c.CloseInterval(time.Second, shm.JobCounts{Met: 5, Missed: 1})
	if first.Decoded != 10 || first.Dropped != 3 || first.Ideal != 13 || first.HardMet != 5 || first.HardMissed != 1 {
		t.Errorf("the first interval is %+v", first)
	}

	count(gate, 4, report.Decoded)
	count(yard, 1, report.Decoded)
	c.Retire(0)
	count(c.Open(0, "tank"), 2, report.Decoded)
	second, streams := c.CloseInterval(2*time.Second, shm.JobCounts{Met: 12, Missed: 1})
	if second.Decoded != 7 || second.Dropped != 0 || second.HardMet != 7 || second.HardMissed != 0 {
		t.Errorf("the second interval is %+v", second)
	}
	if len(streams) != 2 || streams[0].Name != "tank" || streams[0].Decoded != 2 || streams[1].Received != 1 {
		t.Errorf("its streams are %+v", streams)
	}
	if got := gate.Tally().Arrived; got != 14 {
		t.Errorf("the removed stream's counter shows %d frames, want 14", got)
	}
}

func TestASuccessorCarriesOnAndCountsPendingFramesAsCrashed(t *testing.T) {
	saved := new(shm.SavedCounts)
	first := NewCollector(saved, 1)
	counter := first.Open(3, "gate")
	count(counter, 5, report.Decoded)
	counter.Arrive(0)
	counter.Arrive(0)
	first.CloseInterval(time.Second, shm.JobCounts{})

	second := NewCollector(saved, 1)
	tally := second.Open(3, "gate").Tally()
	began := second.IntervalStart()
	if tally.Outcomes[report.Decoded] != 5 || tally.Outcomes[report.Crash] != 2 || began != time.Second {
		t.Errorf("the tally is %+v, and the interval began at %v", tally, began)
	}
	interval, streams := second.CloseInterval(2*time.Second, shm.JobCounts{})
	if interval.Decoded != 0 || interval.DroppedBy["crash"] != 2 || streams[0].Dropped != 2 {
		t.Errorf("got %+v and %+v, want only the two crashed frames", interval, streams)
	}
}

func TestCPUTimeCountsOnlyDuringTheRun(t *testing.T) {
	c := NewCollector(new(shm.SavedCounts), 2)
	c.ObserveCPU(reading(5 * time.Second))
	c.StartCPU(10 * time.Second)
	c.ObserveCPU(reading(11 * time.Second))
	first, _ := c.CloseInterval(time.Second, shm.JobCounts{})
	c.ObserveCPU(reading(8 * time.Second)) // A program has ended, and its time is gone from the sum.
	c.ObserveCPU(reading(8500 * time.Millisecond))
	c.StopCPU()
	c.ObserveCPU(reading(time.Minute))
	second, _ := c.CloseInterval(2*time.Second, shm.JobCounts{})
	if whole := c.Utilization(2 * time.Second); first.CPU != 0.5 || second.CPU != 0.25 || whole != 0.375 {
		t.Errorf("got %v, %v and %v in all, want 0.5, 0.25 and 0.375", first.CPU, second.CPU, whole)
	}
}

func TestOnlyTheLatestIntervalsAreKept(t *testing.T) {
	c := NewCollector(&shm.SavedCounts{IntervalCount: shm.KeptIntervals - 1}, 1)
	for end := range time.Duration(3) {
		c.CloseInterval((end+1)*time.Millisecond, shm.JobCounts{})
	}
	if got := c.Intervals(2); len(got) != 2 || got[0].End != 2 || got[1].End != 3 {
		t.Errorf("the last two intervals are %+v", got)
	}
	if got := len(c.Intervals(2 * shm.KeptIntervals)); got != shm.KeptIntervals {
		t.Errorf("%d intervals are kept, want %d", got, shm.KeptIntervals)
	}
	if got := NewCollector(new(shm.SavedCounts), 1).Intervals(5); got == nil || len(got) > 0 {
		t.Errorf("a new run has %#v, want an empty list", got)
	}
}

func TestEachIntervalHasItsOwnPictureAges(t *testing.T) {
	c := NewCollector(new(shm.SavedCounts), 1)
	gate := c.Open(0, "gate")
	gate.Arrive(0)
	gate.Show(0, 0)
	for i, wantMean := range []float64{500, 1500} {
		end := time.Duration(i+1) * time.Second
		gate.Arrive(end)
		interval, streams := c.CloseInterval(end, shm.JobCounts{})
		if interval.MeanAge != wantMean || streams[0].MeanAge != wantMean {
			t.Errorf("got %+v and %+v, want a mean age of %v", interval, streams, wantMean)
		}
	}
	got := report.Stream{Live: new(report.Live)}
	gate.ReportAges(3*time.Second, &got)
	if got.MeanAge != 1000 || got.LastInterval.MeanAge != 1500 || got.CurrentAge != 3000 {
		t.Errorf("got %+v with %+v", got, got.Live)
	}

	c.Retire(0)
	if c.Open(0, "yard").ReportAges(0, &got); got.MeanAge != 0 {
		t.Errorf("the slot's next stream starts with the age %v", got.MeanAge)
	}
}
