package rt

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestCPUListsAreReadAsTasksetReadsThem(t *testing.T) {
	for list, want := range map[string][]int{
		"1":        {1},
		"3,0-1,1":  {0, 1, 3},
		"0-6:3, 8": {0, 3, 6, 8},
		"1023":     {1023},
		"1024":     nil,
		"":         nil,
		"a":        nil,
		"2-1":      nil,
		"1-":       nil,
		"0-4:0":    nil,
		"-1":       nil,
		"0-99999":  nil,
	} {
		got, err := ParseCPUs(list)
		if !slices.Equal(got, want) || (err == nil) != (want != nil) {
			t.Errorf("ParseCPUs(%q) = %v, %v; want %v, and an error only with no CPUs", list, got, err, want)
		}
	}
}

func TestAQuantileIsTheEndOfItsBucket(t *testing.T) {
	var h Histogram
	for i := range time.Duration(99) {
		h.Add(i * time.Microsecond)
	}
	h.Add(5050 * time.Microsecond)
	h.Add(time.Second)
	got := []time.Duration{h.Quantile(0.5), h.Quantile(0.99), h.Quantile(1)}
	want := []time.Duration{51 * time.Microsecond, 5120 * time.Microsecond, time.Second}
	if !slices.Equal(got, want) {
		t.Errorf("the quantiles 0.5, 0.99 and 1 are %v, want %v", got, want)
	}
}

func TestABucketEndsWithinThreePercentOfItsLatencies(t *testing.T) {
	for d := time.Microsecond; d < time.Minute; d += d/100 + 1 {
		if end := upperBound(bucketOf(d)); end <= d || end > d+d/32+time.Microsecond {
			t.Fatalf("the bucket of %v ends at %v", d, end)
		}
	}
}

func TestAQuantileIsNeverAboveTheWorstLatency(t *testing.T) {
	for _, latency := range []time.Duration{0, 1500, 999_999, time.Millisecond, 5_050_000, time.Hour} {
		var h Histogram
		h.Add(-time.Second)
		h.Add(latency)
		if got := h.Quantile(0.99); got != latency {
			t.Errorf("the quantile 0.99 is %v, want the worst latency, %v", got, latency)
		}
	}
}

func TestOnlyAZombieHasAnExitReason(t *testing.T) {
	stat := func(state string, waitStatus int) string {
		fields4To51 := strings.Repeat("0 ", 48)
		return fmt.Sprintf("7 (a) Z (b) %s %s%d\n", state, fields4To51, waitStatus)
	}
	for text, want := range map[string]string{
		stat("Z", 3<<8): "exit status 3",
		stat("Z", 9):    "signal: killed",
		stat("S", 0):    "",
		"7 (a) Z 1":     "",
		"":              "",
	} {
		if got := parseExitReason(text); got != want {
			t.Errorf("parseExitReason(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestAnEventCountLosesNoSignal(t *testing.T) {
	var ping, pong EventCount
	const rounds = 1000
	follow := func(e *EventCount, count uint32) {
		for e.Count() == count {
			e.Wait(count)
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
		t.Errorf("the count is %d, want %d", pong.Count(), rounds)
	}
}
