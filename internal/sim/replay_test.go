package sim

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

// logged returns a row of a frame log with a period of 40 ms. A cost of 0 means that the frame was dropped.
func logged(stream string, pictureType byte, arrival, cost time.Duration) report.Frame {
	return report.Frame{Stream: stream, Type: pictureType, Arrival: arrival, Deadline: arrival + 40*ms, Cost: cost}
}

func replay(t *testing.T, log ...report.Frame) []Stream {
	t.Helper()
	streams, err := Replay(log)
	if err != nil {
		t.Fatal(err)
	}
	return streams
}

func TestAReplayStartsAtTheFirstArrival(t *testing.T) {
	streams := replay(t,
		logged("b", 'I', 1010*ms, 2*ms),
		logged("a", 'P', 1047*ms, ms),
		logged("a", 'I', 1000*ms, 3*ms),
	)
	r := simulate(t, Workload{Streams: streams}, Options{Duration: time.Second})
	if want := []string{"a 0-3", "b 10-12", "a 47-48"}; !slices.Equal(r.schedule, want) {
		t.Errorf("got the schedule %q, want %q", r.schedule, want)
	}
	if got := streams[1].Phase; got != 10*ms {
		t.Errorf("the second stream has a phase of %v, want 10ms", got)
	}
}

func TestADroppedFrameGetsTheMeanCostOfItsType(t *testing.T) {
	s := replay(t,
		logged("a", 'I', 0, 9*ms),
		logged("a", 'P', 40*ms, 2*ms),
		logged("a", 'P', 80*ms, 4*ms),
		logged("a", 'P', 120*ms, 0),
		logged("a", 'B', 160*ms, 0), // No B-frame was decoded, so this one gets the mean of all types.
	)[0]
	if got := s.Recorded[3].Cost; got != 3*ms {
		t.Errorf("the P-frame costs %v, want 3ms", got)
	}
	if got := s.Recorded[4].Cost; got != 5*ms {
		t.Errorf("the B-frame costs %v, want 5ms", got)
	}
	want := scheduler.Stream{Cost: 23 * ms / 5, Period: 40 * ms, KeyShare: 9.0 / 23, DisposableShare: 5.0 / 23}
	if s.Stream != want {
		t.Errorf("got %+v, want %+v", s.Stream, want)
	}
}

func TestThePeriodIsTheMedianTimeToADeadline(t *testing.T) {
	outlier := logged("a", 'I', 0, ms)
	outlier.Deadline = time.Second
	s := replay(t, outlier, logged("a", 'P', 40*ms, ms), logged("a", 'P', 80*ms, ms))[0]
	if s.Period != 40*ms {
		t.Errorf("got a period of %v, want 40ms", s.Period)
	}
}

func TestALogWithNothingToReplayIsRefused(t *testing.T) {
	for want, log := range map[string][]report.Frame{
		"holds no frames":                 nil,
		"stream a: no frame was decoded":  {logged("a", 'I', 0, 0)},
		"stream a: deadlines do not come": {{Stream: "a", Cost: ms}},
	} {
		_, err := Replay(log)
		wantError(t, err, want)
	}
}

func TestReadingALogAllocatesAFewTimesItsSize(t *testing.T) {
	const header = "stream,timestamp,type,bytes,arrival_ms,deadline_ms,finish_ms,cost_ms,outcome\n"
	var rows strings.Builder
	for i := range 50_000 {
		fmt.Fprintf(&rows, "camera%d,%d,P,4000,%d.000,%d.000,,1.000,decoded\n", i%8, i*3000, i*4, i*4+33)
	}
	for name, text := range map[string]string{
		"rows":        header + rows.String(),
		"empty lines": header + "a,0,I,1,0,33,,1,decoded" + strings.Repeat("\n", rows.Len()),
	} {
		path := testkit.WriteFile(t, "frames.csv", []byte(text))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := readLog(path)
		runtime.ReadMemStats(&after)
		testkit.Must(t, err)
		if ratio := float64(after.TotalAlloc-before.TotalAlloc) / float64(len(text)); ratio > 10 {
			t.Errorf("%s: reading allocated %.1f times the size of the file, want at most 10", name, ratio)
		}
	}
}
