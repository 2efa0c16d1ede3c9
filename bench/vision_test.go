package main

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"
)

func TestAProgramsLogIsReadUpToItsLastWholeRecord(t *testing.T) {
	log, _ := binary.Append(nil, binary.LittleEndian, []int64{7, 1000, 9, 2000, 11})
	want := []strip{{7, 1000}, {9, 2000}}
	if got := parseProgramLog(log); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestResultsCountByWhenTheyCameOut(t *testing.T) {
	cameras := []*camera{{sentAt: []time.Duration{0, 5 * time.Second}}, {sentAt: []time.Duration{5 * time.Second}}}
	pictures := []picture{
		{stream: 0, frame: 0, age: 4 * time.Second},
		{stream: 0, frame: 1, age: time.Millisecond},
		{stream: 1, frame: 0, age: time.Second},
	}
	var r result
	r.countResults(cameras, pictures, window{from: 4 * time.Second, to: 6 * time.Second})
	if !slices.Equal(r.delays, samples{4000, 1}) || r.resultRate != 1 || r.leastResultRate != 0 {
		t.Errorf("got the delays %v, at %v a second and %v for the worst", r.delays, r.resultRate, r.leastResultRate)
	}
}

func TestOnlyALongStallCanCostAPeriod(t *testing.T) {
	if got := periodsLost(samples{20, 390, 410, 2500}, time.Millisecond, 100*time.Microsecond); got != 4 {
		t.Errorf("got %d, want 4", got)
	}
}
