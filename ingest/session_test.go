package ingest

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"example.org/mpsd/internal/testkit"
)

// runningSession returns a session that has adopted a sender, and has delivered its key frame from time 0.
func runningSession(t *testing.T) (*session, *testSender, *recorder) {
	t.Helper()
	out := new(recorder)
	s := newH264Session(heapBuffers{}, out)
	camera := newTestSender(1, "127.0.0.1:4000")
	camera.send(t, s, atMillis(0), testIDRSlice)
	s.tick(atMillis(30))
	if len(out.frames) != 1 {
		t.Fatalf("got %d frames from the first sender, want 1", len(out.frames))
	}
	return s, camera, out
}

func TestASenderOwnsOnlyPacketsThatContinueItsRun(t *testing.T) {
	s, camera, _ := runningSession(t)
	const nextSeq = 1
	otherPort := netip.MustParseAddrPort("127.0.0.1:4002")
	tests := []struct {
		name string
		// ahead is the packet's distance from the next sequence number.
		ahead int
		alter func(*packet)
		want  bool
	}{
		{name: "the next packet", want: true},
		{name: "a dropout", ahead: 2999, want: true},
		{name: "a larger jump", ahead: 3000},
		{name: "a late packet", ahead: -1023, want: true},
		{name: "one from before the window", ahead: -1024},
		{name: "a late one 5 s off", ahead: -1, alter: func(p *packet) { p.timestamp = 5 * 90000 }},
		{name: "a late one after a silence", ahead: -1, alter: func(p *packet) { p.arrival = atMillis(1000) }},
		{name: "only another SSRC", alter: func(p *packet) { p.ssrc++ }, want: true},
		{name: "another SSRC and a jump", ahead: 1, alter: func(p *packet) { p.ssrc++ }},
		{name: "another host", alter: func(p *packet) { p.from = netip.MustParseAddrPort("127.0.0.2:4000") }},
		{name: "a new port", ahead: 8, alter: func(p *packet) { p.from = otherPort }, want: true},
		{name: "a new port and a jump", ahead: 9, alter: func(p *packet) { p.from = otherPort }},
		{name: "repair data", alter: func(p *packet) { p.payloadType = 127 }, want: true},
		{name: "a change to JPEG", alter: func(p *packet) { p.payloadType = 26 }},
	}
	for _, test := range tests {
		p := packet{
			ssrc:        camera.ssrc,
			seq:         uint16(nextSeq + test.ahead),
			payloadType: 96,
			from:        camera.from,
			arrival:     atMillis(40),
		}
		if test.alter != nil {
			test.alter(&p)
		}
		if got := s.sender.owns(&p); got != test.want {
			t.Errorf("%s: got %v, want %v", test.name, got, test.want)
		}
	}
}

func TestANewSenderTakesOverOnceTheOldOneIsSilent(t *testing.T) {
	s, _, out := runningSession(t)
	restarted := newTestSender(2, "127.0.0.1:4000")
	restarted.send(t, s, atMillis(100), testIDRSlice)
	restarted.send(t, s, atMillis(140), testPSlice)
	s.tick(atMillis(999))
	if len(out.frames) != 1 {
		t.Errorf("before a second of silence, got %d frames, want 1", len(out.frames))
	}
	s.tick(atMillis(1000))
	if len(out.frames) != 3 || out.pauses != 1 {
		t.Errorf("after it, got %d frames and %d pauses, want 3 and 1", len(out.frames), out.pauses)
	}
}

func TestASecondSenderIsIgnoredAndReportedOnce(t *testing.T) {
	s, camera, out := runningSession(t)
	other := newTestSender(2, "127.0.0.2:4000")
	for round := 1; round <= 2; round++ {
		for range h264ProofRun {
			other.send(t, s, atMillis(40*round), testPSlice)
		}
		camera.send(t, s, atMillis(40*round), testPSlice)
	}
	if foreign := s.stats.foreign.Load(); len(out.frames) != 3 || foreign != 10 {
		t.Errorf("got %d frames and %d foreign packets, want 3 and 10", len(out.frames), foreign)
	}
	if len(out.notices) != 1 || !strings.Contains(out.notices[0], "127.0.0.2") {
		t.Errorf("got the notices %q, want one that names 127.0.0.2", out.notices)
	}
}

func TestOneStrayPacketIsNoRestart(t *testing.T) {
	s, _, out := runningSession(t)
	newTestSender(2, "127.0.0.1:4000").send(t, s, atMillis(100), testIDRSlice)
	s.end()
	if foreign := s.stats.foreign.Load(); len(out.frames) != 1 || foreign != 1 {
		t.Errorf("got %d frames and %d foreign packets, want 1 and 1", len(out.frames), foreign)
	}
}

func TestTheStalestCandidateMakesRoomForANewOne(t *testing.T) {
	s, _, _ := runningSession(t)
	for i := range maxCandidates + 1 {
		newTestSender(uint32(10+i), "127.0.0.1:4000").send(t, s, atMillis(100+i), testPSlice)
	}
	if oldest := s.candidates[0].first().ssrc; len(s.candidates) != maxCandidates || oldest != 11 {
		t.Errorf("got %d candidates from SSRC %d on, want %d from 11 on", len(s.candidates), oldest, maxCandidates)
	}
}

func TestAnIdleStreamPausesOnce(t *testing.T) {
	s, _, out := runningSession(t)
	if got := s.deadline().Sub(epoch); got != 2*time.Second {
		t.Errorf("the next deadline is after %v, want 2 s", got)
	}
	s.tick(atMillis(2000))
	if out.pauses != 1 || !s.deadline().IsZero() {
		t.Errorf("got %d pauses and the deadline %v, want 1 and none", out.pauses, s.deadline())
	}
	s.end()
	if out.pauses != 1 {
		t.Errorf("after the end, got %d pauses, want still 1", out.pauses)
	}
}

func TestNoticesAreBounded(t *testing.T) {
	s, _, out := runningSession(t)
	for i := range 100 {
		s.noticeOnce(fmt.Errorf("problem %d", i))
	}
	if len(out.notices) != 32 {
		t.Errorf("got %d notices, want 32", len(out.notices))
	}
}

func TestASenderReportTimesTheFramesAndIsAnswered(t *testing.T) {
	const ntpOfUnixEpoch = 2208988800
	s, camera, out := runningSession(t)
	report := rtcp.SenderReport{SSRC: camera.ssrc, NTPTime: (ntpOfUnixEpoch + 1000) << 32, RTPTime: 0}
	data, err := report.Marshal()
	testkit.Must(t, err)
	control := netip.MustParseAddrPort("127.0.0.1:4999")
	malformed := []byte{0x9f, byte(rtcp.TypeSenderReport), 0, 1, 0, 0, 0, 0}
	s.receive(append(malformed, data...), control, atMillis(100))

	camera.send(t, s, atMillis(500), testPSlice)
	want := time.Unix(1000, 0).Add(500 * time.Millisecond)
	if got := out.frames[1].SenderTime; !got.Equal(want) {
		t.Errorf("the frame's SenderTime is %v, want %v", got, want)
	}

	compound, to := s.receiverReport(7, "name", atMillis(600))
	packets, err := rtcp.Unmarshal(compound)
	testkit.Must(t, err)
	delay := packets[0].(*rtcp.ReceiverReport).Reports[0].Delay
	if to != control || delay != 65536/2 {
		t.Errorf("the answer goes to %v with the delay %d, want %v and half of 65536", to, delay, control)
	}
}

func TestReceptionReportsCountLossByIntervalAndInTotal(t *testing.T) {
	r := newReceptionStats(65534)
	receive := func(seqs ...uint16) {
		for _, seq := range seqs {
			r.add(&packet{seq: seq, arrival: epoch}, videoClockRate)
		}
	}
	receive(65534, 65535, 1)
	want := rtcp.ReceptionReport{SSRC: 9, FractionLost: 256 / 4, TotalLost: 1, LastSequenceNumber: 1<<16 + 1}
	if got := r.report(9); got != want {
		t.Errorf("with one of four lost, got %+v, want %+v", got, want)
	}
	receive(2, 2, 2)
	const minusOne = 0xffffff
	want = rtcp.ReceptionReport{SSRC: 9, FractionLost: 0, TotalLost: minusOne, LastSequenceNumber: 1<<16 + 2}
	if got := r.report(9); got != want {
		t.Errorf("after two duplicates, got %+v, want %+v", got, want)
	}
}

func TestJitterMovesASixteenthOfTheWayToEachDeviation(t *testing.T) {
	r := newReceptionStats(0)
	r.add(&packet{seq: 0, timestamp: 0, arrival: atMillis(0)}, videoClockRate)
	r.add(&packet{seq: 1, timestamp: 90000 - 1600, arrival: atMillis(1000)}, videoClockRate)
	if got := r.report(9).Jitter; got != 100 {
		t.Errorf("a packet 1600 ticks late gave a jitter of %d, want 100", got)
	}
}
