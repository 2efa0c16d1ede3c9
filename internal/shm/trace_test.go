package shm

import (
	"slices"
	"testing"
	"time"

	"example.org/mpsd/scheduler"
)

// traceOf returns a trace in which slice n lasts from 10n to 10n+5.
func traceOf(count int) *Trace {
	trace := new(Trace)
	for n := range time.Duration(count) {
		trace.Add(Slice{Class: scheduler.HardJob, Start: 10 * n, End: 10*n + 5})
	}
	return trace
}

func TestATraceReturnsEachSliceOnceAndUnchanged(t *testing.T) {
	added := []Slice{
		{Class: scheduler.HardJob, ID: 0, Start: 1, End: 2},
		{Class: scheduler.MediaJob, ID: 255, Start: 2, End: time.Hour},
	}
	var trace Trace
	var cursor uint64
	for _, s := range added {
		trace.Add(s)
		got, next := trace.Since(cursor)
		if !slices.Equal(got, []Slice{s}) || next != cursor+1 {
			t.Errorf("Since(%d) = %v, %d; want [%v], %d", cursor, got, next, s, cursor+1)
		}
		cursor = next
	}
}

func TestASlowReaderLosesOnlyTheOldestSlices(t *testing.T) {
	got, next := traceOf(traceSize + 10).Since(0)
	// Slices 0 to 9 are overwritten, and the writer may be overwriting slice 10.
	if len(got) != traceSize-1 || next != traceSize+10 {
		t.Fatalf("got %d slices and next %d, want %d and %d", len(got), next, traceSize-1, traceSize+10)
	}
	if got[0].Start != 110 {
		t.Errorf("the first slice starts at %d, want 110", got[0].Start)
	}
}

func TestFirstAfterFindsTheFirstKeptSliceThatEndsLater(t *testing.T) {
	for _, c := range []struct {
		count int
		at    time.Duration
		want  uint64
	}{
		{count: 0, at: 0, want: 0},
		{count: 3, at: 0, want: 0},
		{count: 3, at: 14, want: 1},
		{count: 3, at: 15, want: 2},
		{count: 3, at: 25, want: 3},
		{count: traceSize + 10, at: 0, want: 10},
	} {
		if got := traceOf(c.count).FirstAfter(c.at); got != c.want {
			t.Errorf("with %d slices, FirstAfter(%d) = %d, want %d", c.count, c.at, got, c.want)
		}
	}
}
