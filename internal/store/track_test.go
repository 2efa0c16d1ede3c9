package store

import (
	"testing"
	"time"

	"example.org/mpsd/ingest"
)

const ms = time.Millisecond

func TestAKeyFrameTiesTheClocksAgainAfterAJumpOrADrift(t *testing.T) {
	tests := []struct {
		name              string
		pts               time.Duration
		arrival           time.Duration
		afterLoss         bool
		wantDiscontinuity bool
		wantStart         time.Duration
	}{
		{name: "jitter", pts: 10000 * ms, arrival: 10500 * ms, wantStart: 10000 * ms},
		{name: "slow drift", pts: 10000 * ms, arrival: 10501 * ms, wantStart: 10501 * ms},
		{name: "the most drift", pts: 10000 * ms, arrival: 12000 * ms, wantStart: 12000 * ms},
		{name: "late", pts: 10000 * ms, arrival: 12001 * ms, wantDiscontinuity: true, wantStart: 12001 * ms},
		{name: "early", pts: 10000 * ms, arrival: 7999 * ms, wantDiscontinuity: true, wantStart: 7999 * ms},
		{name: "PTS goes back", pts: 8999 * ms, arrival: 9100 * ms, wantDiscontinuity: true, wantStart: 9100 * ms},
		{name: "jitter after a loss", pts: 10000 * ms, arrival: 10500 * ms, afterLoss: true, wantStart: 10000 * ms},
		{
			name:              "drift after a loss",
			pts:               10000 * ms,
			arrival:           10501 * ms,
			afterLoss:         true,
			wantDiscontinuity: true,
			wantStart:         10501 * ms,
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			drift := (tt.arrival - tt.pts).Abs()
			track := track{clock: streamClock{anchor: epoch}, lastKeyPTS: 9000 * ms, leastDrift: drift}
			key := &ingest.Frame{PTS: tt.pts, Arrival: epoch.Add(tt.arrival), AfterLoss: tt.afterLoss}
			if got := track.isDiscontinuity(key); got != tt.wantDiscontinuity {
				t.Errorf("isDiscontinuity is %v, want %v", got, tt.wantDiscontinuity)
			}
			if got := track.beginSegment(key).Sub(epoch); got != tt.wantStart {
				t.Errorf("a new segment starts at %v, want %v", got, tt.wantStart)
			}
		})
	}
}

func TestAKeyFrameThatIsSentAheadOfItsLeadingFramesIsNoDrift(t *testing.T) {
	track := track{clock: streamClock{anchor: epoch}, leastDrift: 10 * ms}
	key := &ingest.Frame{PTS: 2400 * ms, Arrival: epoch.Add(1800 * ms)}
	if got := track.beginSegment(key).Sub(epoch); got != key.PTS {
		t.Errorf("the segment starts at %v, want %v", got, key.PTS)
	}
}

func TestAFrameIsTimedByItsPTSUnlessThatIsUseless(t *testing.T) {
	tests := []struct {
		name         string
		framesBefore int64
		pts          time.Duration
		arrival      time.Duration
		want         time.Duration
	}{
		{name: "delayed", framesBefore: 1, pts: 1040 * ms, arrival: 5040 * ms, want: 1040 * ms},
		{name: "wild", framesBefore: 1, pts: 1040 * ms, arrival: 5041 * ms, want: 5041 * ms},
		{name: "repeated", framesBefore: 1, pts: 1000 * ms, arrival: 1045 * ms, want: 1045 * ms},
		{name: "repeated in a new segment", pts: 1000 * ms, arrival: 1045 * ms, want: 1000 * ms},
	}
	for _, tt := range tests {
		track := track{clock: streamClock{anchor: epoch}, lastPTS: 1000 * ms, segment: new(segment)}
		track.segment.Frames = tt.framesBefore
		got := track.frameTime(&ingest.Frame{PTS: tt.pts, Arrival: epoch.Add(tt.arrival)}).Sub(epoch)
		if got != tt.want {
			t.Errorf("%s: the frame's time is %v, want %v", tt.name, got, tt.want)
		}
	}
}

func TestAClosedGroupThatHasLeadingFramesGetsRoomForThem(t *testing.T) {
	key := &ingest.Frame{PTS: time.Second, Arrival: epoch}
	var track track
	if got := track.leadBefore(key); got != 0 {
		t.Errorf("got %v with no leading frame seen, want 0", got)
	}
	track.hasLeadingFrames = true
	if got := track.leadBefore(key); got < usualLead {
		t.Errorf("got %v, want at least %v", got, usualLead)
	}
}
