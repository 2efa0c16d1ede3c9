package main

import (
	"fmt"
	"slices"
	"testing"

	"github.com/pion/rtp"
)

// packetLog stands in for a camera's socket, and describes each packet that is written to it.
type packetLog []string

func (l *packetLog) Write(data []byte) (int, error) {
	var p rtp.Packet
	if err := p.Unmarshal(data); err != nil {
		return 0, err
	}
	*l = append(*l, fmt.Sprintf("%s seq=%d time=%d marker=%v", p.Payload, p.SequenceNumber, p.Timestamp, p.Marker))
	return len(data), nil
}

func (*packetLog) Close() error { return nil }

// loggingCamera returns a camera whose clip starts with a frame of two packets and ends with a frame of one.
func loggingCamera(log *packetLog) *camera {
	frames := make([][][]byte, clipFrames)
	frames[0] = [][]byte{[]byte("first-a"), []byte("first-b")}
	frames[clipFrames-1] = [][]byte{[]byte("last")}
	return &camera{conn: log, clip: &clip{frames: frames}, header: rtp.Header{Version: 2}}
}

func TestACameraLoopsItsClipInOneRTPStream(t *testing.T) {
	var got packetLog
	c := loggingCamera(&got)
	c.nextFrame = clipFrames - 1
	buf := make([]byte, maxPacket)
	c.sendFrame(buf)
	c.sendFrame(buf)

	want := packetLog{
		"last seq=0 time=0 marker=true",
		"first-a seq=1 time=3000 marker=false",
		"first-b seq=2 time=3000 marker=true",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got the packets %q, want %q", got, want)
	}
}

func TestALostPacketLeavesAGapAndItsFrameStillCountsAsSent(t *testing.T) {
	var got packetLog
	c := loggingCamera(&got)
	c.loss = 1
	c.sendFrame(make([]byte, maxPacket))
	if len(got) != 0 || c.header.SequenceNumber != 2 || len(c.sentAt) != 1 {
		t.Errorf("got %d packets, the next sequence number %d and %d frames sent, want 0, 2 and 1",
			len(got), c.header.SequenceNumber, len(c.sentAt))
	}
}

func TestCamerasSpreadTheirFramesOverThePeriod(t *testing.T) {
	for n, want := range map[int]sendSlot{
		0:  {camera: 0, offset: 0},
		1:  {camera: 1, offset: framePeriod / 3, idle: true},
		3:  {camera: 0, offset: framePeriod},
		92: {camera: 2, offset: 30*framePeriod + 2*framePeriod/3},
	} {
		if got := nthSlot(n, 3, groupSize); got != want {
			t.Errorf("turn %d of three cameras is %+v, want %+v", n, got, want)
		}
	}
}

func TestCamerasSpreadTheirKeyFramesOverTheGroup(t *testing.T) {
	const cameras = 3
	idleTurns := make([]int, cameras)
	for n := range 2 * groupSize * cameras {
		if slot := nthSlot(n, cameras, groupSize); slot.idle {
			idleTurns[slot.camera]++
		}
	}
	if want := []int{0, 10, 20}; !slices.Equal(idleTurns, want) {
		t.Errorf("the cameras begin after %v periods, want %v", idleTurns, want)
	}
}
