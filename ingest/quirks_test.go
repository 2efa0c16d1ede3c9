package ingest_test

import (
	"bytes"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

// The tests in this file alter what ffmpeg sends in the ways that cameras and networks do. The pictures must stay
// exactly the same.

func TestQuirksOfHeadersForEveryCodec(t *testing.T) {
	quirks := map[string]func([]rtp.Packet){
		"none": func([]rtp.Packet) {},
		"never marked": func(packets []rtp.Packet) {
			alterEach(packets, func(_ int, p *rtp.Packet) { p.Marker = false })
		},
		"always marked": func(packets []rtp.Packet) {
			alterEach(packets, func(_ int, p *rtp.Packet) { p.Marker = true })
		},
		"sometimes unmarked": func(packets []rtp.Packet) {
			// The last packet keeps its marker, since nothing else could show that its frame is complete.
			alterEach(packets[:len(packets)-1], func(i int, p *rtp.Packet) {
				if i%3 == 0 && i <= 60 && len(p.Payload) > 0 {
					p.Marker = false
				}
			})
		},
		"padded": func(packets []rtp.Packet) {
			alterEach(packets, func(i int, p *rtp.Packet) {
				p.Padding = true
				p.Header.PaddingSize = byte(1 + i%9)
			})
		},
		"with sources": func(packets []rtp.Packet) {
			alterEach(packets, func(_ int, p *rtp.Packet) { p.CSRC = []uint32{1, 2} })
		},
		"timestamp wrap": func(packets []rtp.Packet) {
			first := packets[0].Timestamp
			alterEach(packets, func(_ int, p *rtp.Packet) { p.Timestamp -= first + 20000 })
		},
		"one frame hours off": func(packets []rtp.Packet) {
			odd := packets[len(packets)/2].Timestamp
			alterEach(packets, func(_ int, p *rtp.Packet) {
				if p.Timestamp == odd {
					p.Timestamp += 3 * 3600 * ticksPerSecond
				}
			})
		},
	}
	for _, clip := range rtpClips {
		for name, quirk := range quirks {
			t.Run(clip+"/"+name, func(t *testing.T) {
				r := record(t, clip)
				quirk(r.packets)
				v, stats := view(t, "", toDatagrams(t, r.packets, 65500)) // The sequence numbers soon wrap.
				v.expect(r.want)
				if stats.Lost+stats.Foreign+stats.Malformed > 0 {
					t.Errorf("got %+v, want no packet lost, foreign or malformed", stats)
				}
			})
		}
	}
}

func TestQuirksOfTheWireForEveryCodec(t *testing.T) {
	// These are offsets in an RTP packet.
	const (
		timestampAt = 4
		ssrcAt      = 8
		extensionAt = 12
	)
	quirks := map[string]func([]ingest.Datagram) []ingest.Datagram{
		"reordered": func(d []ingest.Datagram) []ingest.Datagram {
			for i := 0; i+1 < len(d); i += 3 {
				d[i].Data, d[i+1].Data = d[i+1].Data, d[i].Data
			}
			return d
		},
		"duplicated": func(d []ingest.Datagram) (out []ingest.Datagram) {
			for i := range d {
				lateCopy := ingest.Datagram{Data: d[max(i-5, 0)].Data}
				out = append(out, d[i], d[i], lateCopy)
			}
			return out
		},
		"vendor extension": func(d []ingest.Datagram) []ingest.Datagram {
			// The extension is one word long, but its only element claims to have 16 bytes.
			const extensionBit = 0x10
			extension := []byte{0xbe, 0xde, 0, 1, 0x1f, 0xff, 0xff, 0xff}
			for i := range d {
				d[i].Data = slices.Insert(d[i].Data, extensionAt, extension...)
				d[i].Data[0] |= extensionBit
			}
			return d
		},
		"one timestamp": func(d []ingest.Datagram) []ingest.Datagram {
			for i := range d {
				clear(d[i].Data[timestampAt:ssrcAt])
			}
			return d
		},
		"second sender": func(d []ingest.Datagram) (out []ingest.Datagram) {
			for i := range d {
				out = append(out, d[i])
				if i > 30 && i < len(d)-1 {
					other := bytes.Clone(d[i-7].Data)
					other[ssrcAt] += byte(i % 2) // Every other packet even has the first sender's SSRC.
					out = append(out, ingest.Datagram{Data: other, Host: 1})
				}
			}
			return out
		},
	}
	for _, clip := range rtpClips {
		for name, quirk := range quirks {
			t.Run(clip+"/"+name, func(t *testing.T) {
				r := record(t, clip)
				v, _ := view(t, "", quirk(toDatagrams(t, r.packets, 7)))
				v.expect(r.want)
			})
		}
	}
}

func TestAFrameIsReleasedAtItsLastPacket(t *testing.T) {
	for _, clip := range rtpClips {
		v, _ := view(t, "", toDatagrams(t, record(t, clip).packets, 0))
		if v.delays[0] > 50*time.Millisecond || slices.Max(v.delays[1:]) > 0 {
			t.Errorf("%s: got delays %v, want at most 50 ms for the first frame and then none", clip, v.delays)
		}
	}
}

// nalQuirks returns odd ways to send NAL units. Some of them keep state, so each serves for one stream.
func nalQuirks(h265 bool) map[string]packetizer {
	var previousTimestamp uint32
	var joined []byte
	return map[string]packetizer{
		"a marker on each slice": func(p rtp.Packet, isSlice bool) []rtp.Packet {
			p.Marker = isSlice
			return fragment(p, h265, 300)
		},
		"headers marked, with the timestamp before": func(p rtp.Packet, isSlice bool) []rtp.Packet {
			if !isSlice {
				p.Marker = true
				p.Timestamp = previousTimestamp
			}
			previousTimestamp = p.Timestamp
			return []rtp.Packet{p}
		},
		"start codes inside one fragmented unit": func(p rtp.Packet, _ bool) []rtp.Packet {
			joined = slices.Concat(joined, longStartCode, p.Payload)
			if !p.Marker {
				return nil
			}
			p.Payload = joined[len(longStartCode):]
			joined = nil
			return fragment(p, h265, 37)
		},
		"start and end in one fragment": func(p rtp.Packet, _ bool) []rtp.Packet {
			return fragment(p, h265, 8000)
		},
		"start codes left in": func(p rtp.Packet, _ bool) []rtp.Packet {
			p.Payload = slices.Concat(longStartCode, p.Payload)
			return []rtp.Packet{p}
		},
	}
}

func TestQuirksOfNALUnits(t *testing.T) {
	for _, clip := range []string{"h264-slices.ts", "h265-slices.ts", "h264-bframes.mkv", "h265.mp4"} {
		for name, quirk := range nalQuirks(isH265(clip)) {
			t.Run(clip+"/"+name, func(t *testing.T) {
				r := repacketize(t, clip, quirk)
				v, _ := view(t, "", toDatagrams(t, r.packets, 0))
				v.expect(r.want)
			})
		}
	}
}

func TestParameterSetsMayBeOnlyInTheSDP(t *testing.T) {
	for _, clip := range []string{"h264.mp4", "h265.mp4", "mpeg4.mp4"} {
		t.Run(clip, func(t *testing.T) {
			r := record(t, clip, "-f", "rtp")
			v, _ := view(t, r.sdp, toDatagrams(t, r.packets, 0))
			v.expect(r.want)

			v, _ = view(t, "", toDatagrams(t, r.packets, 0))
			if len(v.frames) != len(r.want) || v.frames[0].Fault != ingest.NoParameterSets {
				t.Errorf("with no SDP, got %d frames, the first %+v; want %d, the first with no parameter sets",
					len(v.frames), v.frames[:1], len(r.want))
			}
		})
	}
}

func TestTheStreamOutranksAWrongSDP(t *testing.T) {
	tests := []struct{ clip, sdpClip string }{
		{clip: "h264-slices.ts", sdpClip: "h264.mp4"},
		{clip: "h264.mp4", sdpClip: "h264-bframes.mkv"},
		{clip: "h265-slices.ts", sdpClip: "h265.mp4"},
		{clip: "mpeg4.mp4", sdpClip: "h264.mp4"},
		{clip: "h265.mp4", sdpClip: "h264.mp4"},
	}
	for _, test := range tests {
		t.Run(test.clip, func(t *testing.T) {
			r := record(t, test.clip)
			wrongSDP := record(t, test.sdpClip, "-f", "rtp").sdp
			v, _ := view(t, wrongSDP, toDatagrams(t, r.packets, 0))
			v.expect(r.want)
		})
	}
}

// The SDP has only the PPS, and the stream has only the other sets.
func TestParameterSetsMayBeSplitBetweenSDPAndStream(t *testing.T) {
	allButPPS := regexp.MustCompile(`(sets=)[^,]*,|sprop-[vs]ps=[^;]*;`)
	ppsHeaders := map[string]byte{"h264.mp4": 0x68, "h265.mp4": 0x44}
	for clip, ppsHeader := range ppsHeaders {
		t.Run(clip, func(t *testing.T) {
			r := repacketize(t, clip, func(p rtp.Packet, _ bool) []rtp.Packet {
				if p.Payload[0] == ppsHeader {
					return nil
				}
				return []rtp.Packet{p}
			})
			sdp := allButPPS.ReplaceAllString(record(t, clip, "-f", "rtp").sdp, "$1")
			v, _ := view(t, sdp, toDatagrams(t, r.packets, 0))
			v.expect(r.want)
		})
	}
}

func TestACodecMayChangeWithNothingElseToShowForIt(t *testing.T) {
	for from, to := range map[string]string{"h264.mp4": "h265.mp4", "h265.mp4": "h264.mp4"} {
		before := record(t, from)
		after := record(t, to)
		packets := slices.Concat(before.packets, after.packets, after.packets)
		alterEach(packets, func(_ int, p *rtp.Packet) { p.SSRC = 1 })
		var frames frameList
		_, err := ingest.Feed(before.sdp, toDatagrams(t, packets, 0), ingest.Options{}, &frames, func(time.Time) {})
		testkit.Must(t, err)
		want := framesOf(t, "", toDatagrams(t, after.packets, 0))
		for i, got := range frames[max(len(frames)-len(want), 0):] {
			if !bytes.Equal(got.Data, want[i].Data) {
				t.Fatalf("from %s to %s: frame %d of the last clip is wrong", from, to, i)
			}
		}
	}
}

func TestAnSSRCMayChangeBeforeItsSenderIsAdopted(t *testing.T) {
	r := record(t, "h264.mp4")
	alterEach(r.packets[2:], func(_ int, p *rtp.Packet) { p.SSRC++ })
	v, _ := view(t, "", toDatagrams(t, r.packets, 0))
	v.expect(r.want)
}
