package server

import (
	"testing"

	"example.org/mpsd/internal/report"
)

func TestOnlyADecodeFailsForAFrameThatItsFileHasSpoilt(t *testing.T) {
	for outcome, want := range map[report.Outcome]int{
		report.Damaged:     Failed,
		report.Corrupt:     Failed,
		report.TooLarge:    Failed,
		report.NoMemory:    Failed,
		report.NoReference: Done, // A file may begin in the middle of a group of pictures.
		report.NoPicture:   Done,
	} {
		stream := report.Stream{Received: 9, Decoded: 8, DroppedBy: map[string]int64{outcome.String(): 1}}
		stream.Live = &report.Live{Source: "clip.mp4"}
		streams := []report.Stream{stream}
		if got := exitStatus(streams, true); got != want || exitStatus(streams, false) != Done {
			t.Errorf("%v: a decode exits with %d, want %d", outcome, got, want)
		}
	}
}
