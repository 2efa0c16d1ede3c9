package rt

import (
	"slices"
	"testing"
	"time"
)

func TestParseCPUs(t *testing.T) {
	for list, want := range map[string][]int{
		"1": {1}, "3,0-1,1": {0, 1, 3}, "0-6:3, 8": {0, 3, 6, 8},
		"": nil, "a": nil, "2-1": nil, "1-": nil, "0-4:0": nil, "-1": nil, "0-99999": nil,
	} {
		if got, err := ParseCPUs(list); !slices.Equal(got, want) || (err == nil) != (want != nil) {
			t.Errorf("%q: got %v, %v", list, got, err)
		}
	}
}

func TestHistogram(t *testing.T) {
	var h Histogram
	for i := range time.Duration(99) {
		h.Add(i * time.Microsecond)
	}
	h.Add(5050 * time.Microsecond)
	h.Add(time.Second)
	got := []time.Duration{h.Quantile(0.5), h.Quantile(0.99), h.Quantile(1)}
	if !slices.Equal(got, []time.Duration{51 * time.Microsecond, 5100 * time.Microsecond, time.Second}) {
		t.Errorf("got %v", got)
	}
}

func TestAnEventCountLosesNoSignal(t *testing.T) {
	var ping, pong EventCount
	const rounds = 1000
	follow := func(b *EventCount, count uint32) {
		for b.Count() == count {
			b.Wait(count)
		}
	}
	go func() {
		for i := range uint32(rounds) {
			follow(&ping, i)
			pong.Signal()
		}
	}()
	for i := range uint32(rounds) {
		ping.Signal()
		follow(&pong, i)
	}
	until := Now() + time.Millisecond
	for Now() < until {
		pong.WaitUntil(rounds, until)
	}
	if pong.Count() != rounds {
		t.Errorf("%d rings", pong.Count())
	}
}
