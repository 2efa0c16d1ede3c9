package report

import (
	"reflect"
	"testing"

	"example.org/mpsd/scheduler"
)

func TestOnlyDecodedFramesCountAsLateFreshOrCostly(t *testing.T) {
	oneDecoded := [Outcomes]int64{Decoded: 1}
	for name, c := range map[string]struct {
		frame Frame
		want  Tally
	}{
		"at its deadline": {
			frame: Frame{Deadline: 40 * ms, Finish: 40 * ms, Cost: 3 * ms},
			want:  Tally{Outcomes: oneDecoded, Fresh: 1, Cost: 3 * ms},
		},
		"late but just fresh": {
			frame: Frame{Arrival: 1000 * ms, Deadline: 1040 * ms, Finish: 1200 * ms},
			want:  Tally{Outcomes: oneDecoded, Late: 1, Fresh: 1, Tardiness: 160 * ms},
		},
		"in time but not fresh": {
			frame: Frame{Deadline: 1000 * ms, Finish: 201 * ms},
			want:  Tally{Outcomes: oneDecoded},
		},
		"corrupt": {
			frame: Frame{Deadline: 40 * ms, Finish: 50 * ms, Cost: 3 * ms, Outcome: Corrupt},
			want:  Tally{Outcomes: [Outcomes]int64{Corrupt: 1}},
		},
	} {
		var got Tally
		got.Count(&c.frame)
		if got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

// sampleTally has a different value in every field.
var sampleTally = Tally{
	Arrived:   20,
	Outcomes:  [Outcomes]int64{Decoded: 4, Overload: 5, Crash: 2},
	Late:      1,
	Fresh:     3,
	Tardiness: 10 * ms,
	Cost:      6 * ms,
}

func TestTalliesAddAndSubtractInEveryField(t *testing.T) {
	var got Tally
	got.Add(&sampleTally)
	got.Add(&sampleTally)
	got.Subtract(&sampleTally)
	if got != sampleTally {
		t.Errorf("twice a tally less itself is %+v, want %+v", got, sampleTally)
	}
}

func TestEveryFrameOfAStreamIsDecodedDroppedOrPending(t *testing.T) {
	want := Stream{
		Name:          "gate",
		Codec:         "h264",
		Received:      20,
		Decoded:       4,
		Late:          1,
		Fresh:         3,
		Dropped:       7,
		Pending:       9,
		DroppedBy:     map[string]int64{"overload": 5, "crash": 2},
		MeanTardiness: 2.5,
		MeanCost:      1.5,
	}
	if got := sampleTally.Stream("gate", "h264"); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAStreamWithNoFramesHasZeroMeansAndAnEmptyMapOfDrops(t *testing.T) {
	var empty Tally
	want := Stream{DroppedBy: map[string]int64{}} // A nil map would be null in JSON.
	if got := empty.Stream("", ""); !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

func TestAnIntervalsIdealIsTheFramesThatArrived(t *testing.T) {
	counts := IntervalCounts{End: 2000 * ms, Frames: sampleTally, Met: 66, Missed: 8, CPU: 2.0 / 3}
	want := Interval{
		End:           2000,
		Decoded:       4,
		Ideal:         20,
		Late:          1,
		Fresh:         3,
		Dropped:       7,
		DroppedBy:     map[string]int64{"overload": 5, "crash": 2},
		MeanTardiness: 2.5,
		HardMet:       66,
		HardMissed:    8,
		CPU:           0.6667,
	}
	if got := counts.Interval(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestEachReasonForSheddingHasItsOutcome(t *testing.T) {
	for why, want := range map[scheduler.Reason]Outcome{
		scheduler.Overload:  Overload,
		scheduler.Stale:     Stale,
		scheduler.QueueFull: QueueFull,
	} {
		if got := Shed(why); got != want {
			t.Errorf("Shed(%v) = %v, want %v", why, got, want)
		}
	}
}

func TestMeanTardinessWeighsStreamsByTheirDecodedFrames(t *testing.T) {
	s := Summary{Streams: []Stream{{Decoded: 3, MeanTardiness: 1}, {Decoded: 1, MeanTardiness: 9}, {}}}
	if got := s.MeanTardiness(); got != 3 {
		t.Errorf("got %v, want 3", got)
	}
}
