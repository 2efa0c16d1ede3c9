package admission

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

const ms = time.Millisecond

func hard(percent int) config.Hard {
	return config.Hard{Name: "h", Cost: config.Duration(percent) * 1e6, Period: 100e6}
}

func demand(percent int, floor scheduler.Quality) Demand {
	cost := time.Duration(percent) * ms
	return Demand{Stream: scheduler.Stream{Cost: cost, Period: 100 * ms, KeyShare: 0.1, Floor: floor}}
}

func TestTasksAreSpreadOrFailingThatPacked(t *testing.T) {
	lanes, err := New([]int{0, 1}, 0, rt.DefaultLimit).PlaceAll([]config.Hard{hard(10), hard(20)})
	if err != nil || lanes[0] == lanes[1] {
		t.Errorf("%v, %v", lanes, err)
	}
	tight := []config.Hard{hard(45), hard(45), hard(30), hard(30), hard(30)}
	lanes, err = New([]int{0, 1}, 0, rt.DefaultLimit).PlaceAll(tight)
	if err != nil || lanes[0] != lanes[1] {
		t.Errorf("%v, %v", lanes, err)
	}
}

func TestAStreamMovesOnceAndStays(t *testing.T) {
	b := New([]int{0, 1}, 0, rt.DefaultLimit)
	for id := range 3 {
		b.Place(id, Demand{})
	}
	for id, percent := range []int{60, 10, 50} {
		b.Update(id, demand(percent, scheduler.QualityKey))
		testkit.Must(t, b.Admit(id))
	}
	if got := b.Offers()[0]; got != scheduler.QualityPartial {
		t.Errorf("on the crowded lane the offer is %v, want partial", got)
	}
	if !b.Balance() || b.Lane(2) != 1 {
		t.Errorf("stream 2 did not move: the loads are %v", b.Loads())
	}
	if b.Balance() || b.Offers()[0] != scheduler.QualityFull {
		t.Errorf("after the move, the loads are %v and the offers %v", b.Loads(), b.Offers())
	}
}

func TestCPUAndBusGoTogether(t *testing.T) {
	b := New([]int{0}, 100, rt.DefaultLimit)
	big := demand(200, scheduler.QualityFull)
	big.Bus = 80
	b.Place(0, big)
	if err := b.Admit(0); err == nil || !strings.Contains(err.Error(), "200.0% of a CPU") {
		t.Errorf("got %v", err)
	}
	b.Place(1, demand(50, scheduler.QualityFull))
	testkit.Must(t, b.ReserveBus(1, 80)) // The refused stream holds none of the bus.
	testkit.Must(t, b.Admit(1))

	task := hard(10)
	task.BusBandwidth = 30
	_, err := b.AddHard(0, &task)
	testkit.Must(t, err)
	if b.Evict()[1] == nil || b.Loads()[0] > 0.11 {
		t.Errorf("the stream kept its share: %v", b.Loads())
	}
}

func TestReceivingCountsAndThreadsSpread(t *testing.T) {
	b := New([]int{0, 1}, 0, rt.DefaultLimit)
	d := demand(180, scheduler.QualityFull)
	d.Threads = 4
	b.Place(0, d)
	testkit.Must(t, b.Admit(0))
	b.SetReceiveLoad(1, 0.15)
	if b.Evict()[0] == nil {
		t.Errorf("it still fits: %v", b.Loads())
	}
}

func TestLongJobsMayNotFillASecond(t *testing.T) {
	long := scheduler.Hard{Cost: 400 * ms, Period: 20 * time.Second}
	err := admitHard([]scheduler.Hard{long, long, long}, rt.DefaultLimit)
	if err == nil || !strings.Contains(err.Error(), "fill 1s of 1s") {
		t.Errorf("got %v", err)
	}
	testkit.Must(t, admitHard([]scheduler.Hard{long, long, {Cost: ms, Period: 25 * ms}}, rt.DefaultLimit))
	testkit.Must(t, admitHard([]scheduler.Hard{
		{Cost: 9 * ms, Period: 30 * ms},
		{Cost: 15 * ms, Period: 50 * ms},
		{Cost: 22 * ms, Period: 70 * ms},
	}, rt.DefaultLimit))
}

func TestHardTasksMustFitTheHostsRealtimeLimit(t *testing.T) {
	half := rt.Limit{Runtime: 500 * ms, Period: time.Second}
	none := rt.Limit{Runtime: time.Second, Period: time.Second}
	short := rt.Limit{Runtime: 9 * ms, Period: 10 * ms}
	for _, c := range []struct {
		cost, period time.Duration
		limit        rt.Limit
		refusal      string
	}{
		{cost: 47 * ms / 10, period: 10 * ms, limit: half},
		{cost: 5 * ms, period: 10 * ms, limit: half, refusal: "gives real-time threads 500ms of every 1s"},
		{cost: 96 * ms / 10, period: 10 * ms, limit: rt.DefaultLimit, refusal: "capacity of 92.0%"},
		{cost: 96 * ms / 10, period: 10 * ms, limit: none},
		{cost: 8 * ms, period: time.Second, limit: short},
		{cost: 9 * ms, period: time.Second, limit: short, refusal: "would fill 9ms of 10ms"},
	} {
		err := admitHard([]scheduler.Hard{{Cost: c.cost, Period: c.period}}, c.limit)
		if (err == nil) != (c.refusal == "") || !strings.Contains(fmt.Sprint(err), c.refusal) {
			t.Errorf("%v/%v under %v: got %v, want %q", c.cost, c.period, c.limit, err, c.refusal)
		}
	}
}

func TestOpeningADecoderCostsAStreamNeitherItsCPUNorItsSeniority(t *testing.T) {
	const (
		older = iota
		newer
		latecomer
	)
	b := New([]int{0}, 0, rt.DefaultLimit)
	for _, slot := range []int{older, newer} {
		b.Place(slot, demand(40, scheduler.QualityFull))
		testkit.Must(t, b.Admit(slot))
	}
	testkit.Must(t, b.ReserveBus(older, 1000))
	b.Place(latecomer, demand(40, scheduler.QualityFull))
	if b.Admit(latecomer) == nil {
		t.Error("a third stream was given the CPU time of the first")
	}

	testkit.Must(t, b.Admit(older)) // This is the test that follows its measurement.
	task := hard(30)
	_, err := b.AddHard(0, &task)
	testkit.Must(t, err)
	if evicted := b.Evict(); len(evicted) != 1 || evicted[newer] == nil {
		t.Errorf("evicted %v, want only the newer stream", evicted)
	}
}

func TestOnlyAPromiseHasToFitTheWorstCase(t *testing.T) {
	b := New([]int{0}, 0, rt.DefaultLimit)
	_, err := b.AddHard(0, &config.Hard{Name: "h", Cost: 9e6, Period: 10e6})
	testkit.Must(t, err)
	admit := func(slot, percent int, floor scheduler.Quality) error {
		b.Place(slot, demand(percent, floor))
		return b.Admit(slot)
	}
	testkit.Must(t, admit(0, 30, scheduler.QualityKey))
	if admit(1, 90, scheduler.QualityKey) == nil {
		t.Error("a stream was admitted on spare time before any was measured")
	}

	for range 10 {
		b.SetHardUse(0, 0.1)
	}
	testkit.Must(t, b.Admit(1))
	testkit.Must(t, admit(2, 5, scheduler.QualityFull))
	if admit(3, 3, scheduler.QualityFull) == nil { // The worst case leaves 9.6%, of which the others have 8.
		t.Error("a promise was made on spare time")
	}
	if spare := b.OnSpareTime(); len(spare) != 1 || !spare[1] || b.Offers()[0] != scheduler.QualityFull {
		t.Errorf("want only stream 1 on spare time, and stream 0 at full quality: the offers are %v", b.Offers())
	}

	b.SetHardUse(0, 0.9)
	if evicted := b.Evict(); len(evicted) != 1 || evicted[1] == nil {
		t.Errorf("once the hard task uses its worst case, the evictions are %v, want only stream 1", evicted)
	}
}
