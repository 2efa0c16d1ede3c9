package report

import (
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestALiveSummaryListsTasksStreamsAndResourcesButNoIntervals(t *testing.T) {
	s := Summary{
		Policy:    "mps",
		Realtime:  true,
		Duration:  2500,
		CPU:       0.25,
		Intervals: []Interval{{End: 2000}},
		Hard:      []Hard{{Name: "alarm", Jobs: 9, Missed: 2, MaxResponse: 3, MaxReaction: 7.5, Overruns: 2}},
		Streams:   []Stream{sampleTally.Stream("gate", "")},
		Memory:    Memory{A: Region{Peak: 64 << 20}, C: Region{Peak: 512}},
		Store:     &Store{Recorded: 19, Unrecorded: 1},
		Restarts:  1,
	}
	const want = `
Summary: 2.5 s, policy mps, real time, cpu 25.0%

hard task  jobs  missed  max response
alarm      9     2       3.00 ms, 7.50 ms from a frame's last packet, 2 overruns

stream  codec  received  decoded  late  tardiness  cost     period  dropped
gate    -      20        4        1     2.50 ms    1.50 ms  0.0 ms  7 (crash 2, overload 5)

age of the newest picture  mean    p99
of gate                    0.0 ms  0.0 ms

peak memory: A 64 MiB, B 0 B, C 512 B
store: 19 frames recorded, 1 lost to a full or slow disk
restarts of the media process: 1
`
	var got strings.Builder
	testkit.Must(t, s.WriteText(&got))
	if got.String() != want {
		t.Errorf("got:%s\nwant:%s", got.String(), want)
	}
}

func TestAProgramsMeasuredCostStandsBesideItsDeclaredOne(t *testing.T) {
	times := JobTimes{MedianStart: 0.02, P99Start: 0.05, MaxStart: 0.4, MedianResponse: 1.1, P99Response: 1.2}
	measured := times
	measured.MedianCost = 1
	measured.P99Cost = 1.05
	measured.MaxCost = 1.3
	const want = `
ms, p50 / p99 / max  start                  response               measured cost          declared
servo                0.020 / 0.050 / 0.400  1.100 / 1.200 / 1.500  1.000 / 1.050 / 1.300  6
synthetic            0.020 / 0.050 / 0.400  1.100 / 1.200 / 1.500  -                      1
`
	var got strings.Builder
	testkit.Must(t, Table(&got, jobTimeRows([]Hard{
		{Name: "servo", Jobs: 9, Cost: 6, MaxResponse: 1.5, JobTimes: &measured},
		{Name: "synthetic", Jobs: 9, Cost: 1, MaxResponse: 1.5, JobTimes: &times},
		{Name: "never released", JobTimes: new(JobTimes)},
	})))
	if got.String() != want {
		t.Errorf("got:%s\nwant:%s", got.String(), want)
	}
}
