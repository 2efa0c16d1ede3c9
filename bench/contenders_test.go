package main

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
)

// everyPeriod returns the times at which a punctual camera sends so many frames, from time 0.
func everyPeriod(frames int, period time.Duration) []time.Duration {
	times := make([]time.Duration, frames)
	for i := range times {
		times[i] = time.Duration(i) * period
	}
	return times
}

func TestOnlyDecodedFramesOfTheLogArePictures(t *testing.T) {
	got := picturesInLog([]report.Frame{
		{Stream: "12", Timestamp: 6000, Arrival: 100 * ms, Finish: 130 * ms, Cost: 4 * ms, Outcome: report.Decoded},
		{Stream: "12", Timestamp: 9000, Arrival: 133 * ms, Outcome: report.Stale},
	})
	if want := []picture{{stream: 12, frame: 2, age: 30 * ms, cost: 4 * ms}}; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAPeersOutputIsReadInWholeStrips(t *testing.T) {
	output := slices.Concat(stripShowing(5), stripShowing(299), stripShowing(7)[:100])
	var got []int
	for _, s := range readStrips(bytes.NewReader(output)) {
		got = append(got, s.number)
	}
	if want := []int{5, 299}; !slices.Equal(got, want) {
		t.Errorf("got the numbers %v, want %v", got, want)
	}
}

func TestAStripBelongsToTheLatestFrameSentWithItsNumber(t *testing.T) {
	// The clip loops after 300 frames, so the number 10 is on frames 10, 310 and 610.
	sentAt := everyPeriod(700, framePeriod)
	for _, tc := range []struct {
		name   string
		strips []strip
		want   []picture
	}{
		{
			name:   "in the first loop",
			strips: []strip{{number: 10, readAt: sentAt[10] + 5*ms}},
			want:   []picture{{frame: 10, age: 5 * ms}},
		},
		{
			name:   "seconds late in the second loop",
			strips: []strip{{number: 10, readAt: sentAt[310] + 4*time.Second}},
			want:   []picture{{frame: 310, age: 4 * time.Second}},
		},
		{
			name:   "a moment before the sender noted the time",
			strips: []strip{{number: 10, readAt: sentAt[610] - ms}},
			want:   []picture{{frame: 610, age: -ms}},
		},
		{
			name:   "put out twice",
			strips: []strip{{number: 10, readAt: sentAt[10] + ms}, {number: 10, readAt: sentAt[11]}},
			want:   []picture{{frame: 10, age: ms}},
		},
		{name: "a damaged number that was not sent yet", strips: []strip{{number: 200, readAt: sentAt[10]}}},
		{name: "a damaged number beyond all frames", strips: []strip{{number: 1023, readAt: time.Hour}}},
	} {
		if got := matchStrips(0, tc.strips, sentAt); !slices.Equal(got, tc.want) {
			t.Errorf("%s: got %+v, want %+v", tc.name, got, tc.want)
		}
	}
}

func TestAPathWithASpaceStaysOneArgument(t *testing.T) {
	const path = "my results/0.sdp"
	if got := ffmpegCommand(path); !slices.Contains(got, path) {
		t.Errorf("got the command %q, want %q in it", got, path)
	}
}

func TestAPeersStreamsShareWhatTheHardTaskLeaves(t *testing.T) {
	// Of a period of 33.3 ms, 42% is 14 ms.
	got := streamReservation(4, true)
	got.budget = got.budget.Round(time.Microsecond)
	if want := (reservation{budget: 3500 * time.Microsecond, period: framePeriod, reclaim: true}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
