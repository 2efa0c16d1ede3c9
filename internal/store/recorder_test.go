package store

import (
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/testkit"
)

func TestAStalledDiskCostsOnlyCountedFrames(t *testing.T) {
	s, r := startRecorder(t, Options{QueueBytes: 64 << 10})
	stall, err := s.writer.Begin() // This holds the only connection, as a disk that does not answer would.
	testkit.Must(t, err)
	feed(r, framesOf("h264.mp4"))
	if status := r.Status(); status.Unrecorded == 0 || !strings.Contains(status.Error, "too slow") {
		t.Errorf("during the stall the status is %+v, want unrecorded frames and a disk that is too slow", status)
	}
	testkit.Must(t, stall.Rollback())
	r.Close()

	status := r.Status()
	if status.Recorded+status.Unrecorded != 100 {
		t.Errorf("the status is %+v, want 100 frames that are recorded or unrecorded", status)
	}
	if got := segmentsOf(t, s)[0].Frames; got != status.Recorded {
		t.Errorf("the segment has %d frames, want the %d that were counted as recorded", got, status.Recorded)
	}
}

func TestAWildTimestampDoesNotStretchARecording(t *testing.T) {
	s, r := startRecorder(t, Options{})
	frames := framesOf("h264.mp4")
	frames[30].PTS += 3 * time.Hour
	feed(r, frames)
	r.Close()
	wantEnd := epoch.Add(99 * framePeriod)
	if got := segmentsOf(t, s); len(got) != 1 || !got[0].End.Equal(wantEnd) {
		t.Errorf("the segments are %+v, want one that ends at %v", got, wantEnd)
	}
}

func TestABacklogAtTheStartIsDatedBackInTheIndex(t *testing.T) {
	s, r := startRecorder(t, Options{})
	frames := framesOf("h264.mp4")
	for i := range frames {
		frames[i].Arrival = epoch
	}
	feed(r, frames)
	r.Close()
	wantStart := epoch.Add(-99 * framePeriod)
	if got := segmentsOf(t, s); len(got) != 1 || !got[0].Start.Equal(wantStart) || !got[0].End.Equal(epoch) {
		t.Errorf("the segments are %+v, want one from %v to %v", got, wantStart, epoch)
	}
}
