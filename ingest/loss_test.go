package ingest_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"example.org/mpsd/ingest"
	"example.org/mpsd/scheduler"
)

func TestASenderRestartLosesNoFrame(t *testing.T) {
	tests := []struct {
		name  string
		pause time.Duration
		// newStream gives the second run another SSRC and another clip.
		newStream bool
	}{
		{name: "same stream at once"},
		{name: "same stream after a pause", pause: 3 * time.Second},
		{name: "new stream at once", newStream: true},
		{name: "new stream after a pause", pause: 3 * time.Second, newStream: true},
	}
	for i, clip := range rtpClips {
		for _, test := range tests {
			t.Run(clip+"/"+test.name, func(t *testing.T) {
				first := record(t, clip)
				secondClip := clip
				ssrc := first.packets[0].SSRC
				if test.newStream {
					secondClip = rtpClips[(i+1)%len(rtpClips)]
					ssrc++
				}
				second := record(t, secondClip)
				alterEach(second.packets, func(_ int, p *rtp.Packet) {
					p.SSRC = ssrc
					p.Timestamp += 1 << 30
				})
				before := toDatagrams(t, first.packets, 1000)
				after := delayedBy(endOf(before)+test.pause, toDatagrams(t, second.packets, 990))
				v, _ := view(t, "", slices.Concat(before, after))
				v.expect(slices.Concat(first.want, second.want))
			})
		}
	}
}

// loseAtRandom drops some of the first two fifths of a stream. Two seeds in three also join the stream late, and every
// other seed loses bursts.
func loseAtRandom(all []ingest.Datagram, seed uint64) []ingest.Datagram {
	random := rand.New(rand.NewPCG(seed, 0))
	joinAt := int(seed%3) * random.IntN(len(all)/4)
	var kept []ingest.Datagram
	for i := joinAt; i < len(all); i++ {
		if i < len(all)*2/5 && random.Float64() < 0.05 {
			i += int(seed%2) * random.IntN(6)
			continue
		}
		kept = append(kept, all[i])
	}
	return kept
}

// Whatever is lost, no wrong picture comes out, and the stream is exact again from its next key frame.
func TestLossNeverGivesAWrongPicture(t *testing.T) {
	check := func(t *testing.T, r recording, lastPicture int) {
		for seed := range uint64(24) {
			v, _ := view(t, r.sdp, loseAtRandom(toDatagrams(t, r.packets, 65000), seed))
			if right := v.countRight(r.want); right != len(v.checksums) {
				t.Errorf("seed %d: %d of %d pictures are right, want all", seed, right, len(v.checksums))
			}
			if !slices.Contains(v.checksums, r.want[lastPicture]) {
				t.Errorf("seed %d: picture %d is missing, so the stream did not recover", seed, lastPicture)
			}
			if len(v.frames) > len(r.want) {
				t.Errorf("seed %d: got %d frames, want at most the %d sent", seed, len(v.frames), len(r.want))
			}
		}
	}
	for _, clip := range slices.Concat(rtpClips, []string{"h264-refresh.ts"}) {
		t.Run(clip, func(t *testing.T) {
			r := record(t, clip)
			check(t, r, len(r.want)-1)
		})
	}
	for _, clip := range []string{"h264-slices.ts", "mpeg2.ts"} {
		t.Run(clip+" in a transport stream", func(t *testing.T) {
			r := record(t, clip, "-f", "rtp_mpegts")
			check(t, r, len(r.want)-5) // The last, partly filled packet is never sent.
		})
	}
	for _, clip := range []string{"h264-slices.ts", "mpeg4.mp4"} {
		t.Run(clip+" with no markers", func(t *testing.T) {
			r := record(t, clip)
			alterEach(r.packets, func(_ int, p *rtp.Packet) { p.Marker = false })
			check(t, r, len(r.want)-1)
		})
	}
}

func TestAnOutageIsCountedAsLossAndTheStreamResumes(t *testing.T) {
	r := record(t, "h264.mp4", "-f", "rtp")
	const nextKeyFrame = 50
	split := len(r.packets) * 2 / 5
	for _, gap := range []uint16{500, 5000} {
		before := toDatagrams(t, r.packets[:split], 0)
		after := delayedBy(12*time.Second, toDatagrams(t, r.packets[split:], uint16(split)+gap))
		v, stats := view(t, r.sdp, slices.Concat(before, after))
		if right := v.countRight(r.want); right != len(v.checksums) {
			t.Errorf("gap %d: %d of %d pictures are right, want all", gap, right, len(v.checksums))
		}
		if resumed := v.countRight(r.want[nextKeyFrame:]); resumed != 50 {
			t.Errorf("gap %d: got %d pictures from the next key frame on, want 50", gap, resumed)
		}
		if stats.Lost != int64(gap) {
			t.Errorf("got %d packets lost, want %d", stats.Lost, gap)
		}
	}
}

func TestAFloodIsCutOffAndTheStreamComesBack(t *testing.T) {
	r := record(t, "h264.mp4")
	flood := slices.Repeat([]ingest.Datagram{{Data: []byte("junk")}}, ingest.MaxPacketRate+50)
	stream := delayedBy(time.Second, toDatagrams(t, r.packets, 0))
	v, stats := view(t, "", slices.Concat(flood, stream))
	v.expect(r.want)
	if stats.Malformed != ingest.MaxPacketRate {
		t.Errorf("%d datagrams of the flood were parsed, want %d", stats.Malformed, ingest.MaxPacketRate)
	}
	if want := "limit of 200000 packets"; !strings.Contains(v.notices, want) {
		t.Errorf("got notices %q, want %q among them", v.notices, want)
	}
}

// idrSlice returns the first slice of an H.264 IDR picture, with size bytes of filler.
func idrSlice(size int) []byte {
	return append([]byte{0x65, 0x88, 0x80}, bytes.Repeat([]byte{0xaa}, size)...)
}

func TestAFrameOverTheLimitCostsOnlyItself(t *testing.T) {
	r := record(t, "h264.mp4")
	huge := r.packets[0]
	huge.Timestamp -= ticksPerFrame
	huge.Marker = true
	huge.Payload = idrSlice(ingest.MaxFrameBytes)
	packets := slices.Concat(fragment(huge, false, 60000), r.packets)
	v, _ := view(t, "", toDatagrams(t, packets, 0))
	if v.frames[0].Fault != ingest.TooLarge || !slices.Equal(v.checksums, r.want) {
		t.Errorf("got fault %v and then %d pictures, want TooLarge and then %d",
			v.frames[0].Fault, len(v.checksums), len(r.want))
	}
}

func TestALargeKeyFrameComesWhole(t *testing.T) {
	r := record(t, "h264.mp4")
	large := r.packets[len(r.packets)-1]
	large.Timestamp += ticksPerFrame
	large.Payload = idrSlice(500 << 10)
	d := toDatagrams(t, slices.Concat(r.packets, fragment(large, false, 1200)), 65300)

	// The frame's first packet comes last, so all the others must be held.
	first := &d[len(r.packets)]
	last := &d[len(d)-1]
	first.Data, last.Data = last.Data, first.Data

	frames := framesOf(t, "", d)
	f := frames[len(frames)-1]
	if f.Fault != ingest.Intact || f.Kind != scheduler.Key || !bytes.HasSuffix(f.Data, large.Payload) {
		t.Errorf("got fault %v, kind %v and %d bytes; want an intact key frame that ends with the %d bytes sent",
			f.Fault, f.Kind, len(f.Data), len(large.Payload))
	}
}

// A gateway that puts a transport stream into RTP numbers its packets without a gap, whatever it has lost itself.
func TestAFrameThatATransportStreamLostBeforeRTPGivesNoWrongPicture(t *testing.T) {
	r := record(t, "mpeg2.ts", "-f", "rtp_mpegts")
	for lost := 1; lost <= 8; lost++ {
		v, _ := view(t, "", toDatagrams(t, withoutPES(r.packets, lost), 0))
		if right := v.countRight(r.want); right != len(v.checksums) || right < len(r.want)/2 {
			t.Errorf("without frame %d: %d of %d pictures are right; want all, and at least %d",
				lost, right, len(v.checksums), len(r.want)/2)
		}
	}
}

// withoutPES returns a copy of a transport stream in which null packets replace the video PES packet of that index.
func withoutPES(packets []rtp.Packet, index int) []rtp.Packet {
	const (
		tsPacketSize     = 188
		payloadUnitStart = 0x4000
		videoPID         = 0x100 // This is ffmpeg's choice.
		nullPID          = 0x1fff
	)
	packets = slices.Clone(packets)
	current := -1
	alterEach(packets, func(_ int, p *rtp.Packet) {
		p.Payload = slices.Clone(p.Payload)
		for ts := range slices.Chunk(p.Payload, tsPacketSize) {
			flagsAndPID := binary.BigEndian.Uint16(ts[1:])
			if flagsAndPID == payloadUnitStart|videoPID {
				current++
			}
			if current == index && flagsAndPID&^payloadUnitStart == videoPID {
				binary.BigEndian.PutUint16(ts[1:], nullPID)
			}
		}
	})
	return packets
}

func TestAChangeOfSSRCAloneLosesNoFrameAndKeepsTheTimes(t *testing.T) {
	r := record(t, "h264.mp4")
	steady, _ := view(t, "", toDatagrams(t, r.packets, 0))
	alterEach(r.packets, func(i int, p *rtp.Packet) { p.SSRC = uint32(i / 30) })
	v, _ := view(t, "", toDatagrams(t, r.packets, 0))
	v.expect(r.want)
	if !slices.EqualFunc(v.frames, steady.frames, func(a, b ingest.Frame) bool { return a.PTS == b.PTS }) {
		t.Error("the frames' times differ from those with one SSRC")
	}
}
