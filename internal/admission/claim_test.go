package admission

import (
	"math"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

const period = 100 * ms

var active = Activity{Active: true}

// place returns the placed claim of a task that needs every frame. A percent of 0 declares no cost.
func place(r *Reservations, slot, percent int) *Claim {
	declared := scheduler.Stream{Floor: scheduler.QualityFull}
	if percent > 0 {
		declared.Cost = time.Duration(percent) * ms
		declared.Period = period
	}
	c := NewClaim(r, Request{Slot: slot, Declared: declared})
	c.Place(0)
	return c
}

// measure runs jobs that each take the given percent of a period.
func measure(c *Claim, jobs, percent int) {
	for i := range time.Duration(jobs) {
		c.Meter.Arrive(i*period, i*period, scheduler.Reference, 1000)
		c.Meter.Observe(scheduler.Reference, 1000, time.Duration(percent)*ms)
	}
}

func expectState(t *testing.T, c *Claim, want State) {
	t.Helper()
	if c.State() != want {
		t.Fatalf("the state is %v (%v), want %v", c.State(), c.Reason(), want)
	}
}

func expectLoad(t *testing.T, r *Reservations, want float64) {
	t.Helper()
	if got := r.Loads()[0]; math.Abs(got-want) > 0.005 {
		t.Errorf("the lane's load is %.3f, want %.3f", got, want)
	}
}

func TestATaskIsTestedOnceItIsMeasured(t *testing.T) {
	r := New([]int{0}, 0, rt.DefaultLimit)
	for slot, want := range []State{Admitted, RefusedCPU} {
		c := place(r, slot, 0)
		measure(c, 5, 60)
		c.Reevaluate(0, active)
		expectState(t, c, Measuring)
		measure(c, 30, 60)
		c.Reevaluate(0, active)
		expectState(t, c, want)
	}
	expectLoad(t, r, 0.6)
}

func TestADeclaredCostIsHeldUntilTheMeasurementIsFinished(t *testing.T) {
	r := New([]int{0}, 0, rt.DefaultLimit)
	c := place(r, 0, 60)
	c.Reevaluate(0, Activity{})
	testkit.Must(t, c.ReserveBus(1000))
	c.Acquired(0, false)
	measure(c, 2, 300) // The first jobs pay for cold caches.
	c.Reevaluate(0, active)
	if evicted := r.Evict(); len(evicted) > 0 {
		t.Errorf("evicted on the word of two jobs: %v", evicted)
	}
	expectState(t, place(r, 1, 60), RefusedCPU)
	expectLoad(t, r, 0.6)
}

func TestATaskWithinItsDeclaredCostOutranksNewerOnes(t *testing.T) {
	r := New([]int{0}, 0, rt.DefaultLimit)
	older := place(r, 0, 45)
	place(r, 1, 45)
	r.SetReceiveLoad(0, 0.3)
	measure(older, 30, 40)
	older.Reevaluate(0, active)
	expectState(t, older, Admitted)
	if evicted := r.Evict(); len(evicted) != 1 || evicted[1] == nil {
		t.Errorf("evicted %v, want only the newer task", evicted)
	}
}

func TestATaskOverItsDeclaredCostTakesNothingFromOthers(t *testing.T) {
	r := New([]int{0}, 0, rt.DefaultLimit)
	older := place(r, 0, 45)
	place(r, 1, 45)
	measure(older, 30, 80)
	if change := older.Reevaluate(0, active); change != BecameRefused || len(r.Evict()) > 0 {
		t.Errorf("the change is %v, and the state %v", change, older.State())
	}
}

func TestARefusedDeclaredCostIsAdmittedWhenThereIsRoom(t *testing.T) {
	r := New([]int{0}, 0, rt.DefaultLimit)
	first := place(r, 0, 60)
	second := place(r, 1, 60)
	second.Reevaluate(time.Minute, Activity{})
	expectState(t, second, RefusedCPU)
	first.Withdraw()
	if change := second.Reevaluate(time.Minute+RetryEvery, Activity{}); change != Readmitted {
		t.Errorf("the change is %v, want Readmitted", change)
	}
	expectState(t, second, Measuring)
	expectLoad(t, r, 0.6)
}

func TestARefusedTaskIsAdmittedOnceItsJobsAreCheaper(t *testing.T) {
	for name, restart := range map[string]func(*Claim){
		"after the back-off": func(c *Claim) { c.Reevaluate(firstRemeasureBackoff, active) },
		"with new needs":     func(c *Claim) { c.Reconsider(0, true) },
	} {
		t.Run(name, func(t *testing.T) {
			c := place(New([]int{0}, 0, rt.DefaultLimit), 0, 0)
			measure(c, 30, 150)
			c.Reevaluate(0, active)
			c.Reconsider(0, false)
			expectState(t, c, RefusedCPU)
			restart(c)
			expectState(t, c, Remeasuring)
			measure(c, 30, 20)
			if change := c.Reevaluate(time.Minute, active); change != Readmitted {
				t.Errorf("the change is %v, want Readmitted", change)
			}
		})
	}
}

func TestOnlyADeclaredCostIsKeptThroughSilence(t *testing.T) {
	for declared, want := range map[int]float64{0: unmeasuredLoad, 50: 0.4} {
		r := New([]int{0}, 0, rt.DefaultLimit)
		c := place(r, 0, declared)
		measure(c, 30, 40)
		c.Reevaluate(0, active)
		c.Reevaluate(0, Activity{})
		expectLoad(t, r, want)
	}
}

func TestNewNeedsKeepTheOldReservationUntilTheyAreMeasured(t *testing.T) {
	r := New([]int{0}, 0, rt.DefaultLimit)
	c := place(r, 0, 0)
	measure(c, 30, 40)
	c.Reevaluate(0, active)
	c.Acquired(0, true)
	measure(c, 2, 90)
	c.Reevaluate(0, active)
	expectState(t, c, Measuring)
	expectLoad(t, r, 0.4)
}

func TestATaskWithoutMemoryHoldsNoCPU(t *testing.T) {
	r := New([]int{0}, 0, rt.DefaultLimit)
	c := place(r, 0, 60)
	c.RefuseResource(0, report.NoMemory, errFull)
	c.Reevaluate(time.Minute, active)
	expectState(t, c, RefusedResource)
	expectLoad(t, r, 0)
}

func TestAnElasticTaskIsNeverRefused(t *testing.T) {
	r := New([]int{0}, 0, rt.DefaultLimit)
	c := NewClaim(r, Request{Declared: demand(500, scheduler.QualityFull).Stream, Elastic: true})
	c.Place(0)
	measure(c, 30, 500)
	c.Reevaluate(0, active)
	expectState(t, c, Admitted)
}

func TestTheEstimateIsMeasuredOrDeclaredOrGuessed(t *testing.T) {
	r := New([]int{0, 1}, 0, rt.DefaultLimit)
	if got := place(r, 0, 0).Estimate(); got.Cost != got.Period/50 {
		t.Errorf("with nothing known: %+v", got)
	}
	c := place(r, 1, 30)
	measure(c, 5, 10)
	if got := c.Estimate(); got.Cost != 30*ms || got.Period != period {
		t.Errorf("while measuring: %+v, want what was declared", got)
	}
	measure(c, 30, 10)
	if got := c.Estimate(); got.Cost.Round(ms) != 10*ms || got.Floor != scheduler.QualityFull {
		t.Errorf("once measured: %+v, want a cost of 10ms", got)
	}
	if got := NewClaim(r, Request{Threads: 4}).PerLane(10 * ms); got != 5*ms {
		t.Errorf("four threads on two lanes put %v of 10ms on each", got)
	}
}

func TestAWithdrawnTaskReservesNothingForItsLastJob(t *testing.T) {
	r := New([]int{0}, 100, rt.DefaultLimit)
	c := place(r, 0, 60)
	c.Withdraw()
	testkit.Must(t, c.ReserveBus(80))
	c.RefuseResource(0, report.NoMemory, errFull)
	c.Reevaluate(time.Minute, active)
	expectLoad(t, r, 0)
	testkit.Must(t, place(r, 1, 60).ReserveBus(80))
}

func TestADeclaredCostOutranksNewerTasksAtAnyQuality(t *testing.T) {
	r := New([]int{0}, 0, rt.DefaultLimit)
	older := NewClaim(r, Request{Declared: scheduler.Stream{Cost: 50 * ms, Period: period}})
	older.Place(0)
	place(r, 1, 99)
	older.Meter.Arrive(0, 0, scheduler.Key, 1000)
	measure(older, 30, 40)
	older.Reevaluate(0, active)
	expectState(t, older, Admitted)
	if evicted := r.Evict(); len(evicted) != 1 || evicted[1] == nil {
		t.Errorf("evicted %v, want only the newer task", evicted)
	}
}

func TestADeclaredCostIsReservedAgainWithTheMemory(t *testing.T) {
	for taken, want := range map[int]State{30: Measuring, 60: RefusedCPU} {
		r := New([]int{0}, 0, rt.DefaultLimit)
		c := place(r, 0, 60)
		c.RefuseResource(0, report.NoMemory, errFull)
		place(r, 1, taken)
		c.Reconsider(RetryEvery, false)
		testkit.Must(t, c.ReserveBus(1000))
		c.Acquired(RetryEvery, false)
		expectState(t, c, want)
		expectState(t, place(r, 2, 60), RefusedCPU)
	}
}
