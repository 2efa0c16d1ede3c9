package ingest_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"example.org/mpsd/ingest"
)

var rtpClips = []string{
	"h264.mp4", "h264-bframes.mkv", "h264-slices.ts", "h265.mp4", "h265-slices.ts",
	"mpeg1.mpg", "mpeg2.ts", "mpeg4.mp4", "jpeg.mkv",
}

// each alters every packet.
func each(alter func(i int, p *rtp.Packet)) func([]rtp.Packet) {
	return func(packets []rtp.Packet) {
		for i := range packets {
			alter(i, &packets[i])
		}
	}
}

func TestQuirksOfHeadersForEveryCodec(t *testing.T) {
	quirks := map[string]func([]rtp.Packet){
		"none":               func([]rtp.Packet) {},
		"never marked":       each(func(_ int, p *rtp.Packet) { p.Marker = false }),
		"always marked":      each(func(_ int, p *rtp.Packet) { p.Marker = true }),
		"sometimes unmarked": each(func(i int, p *rtp.Packet) { p.Marker = p.Marker && (i%3 > 0 || i > 60 || len(p.Payload) == 0) }),
		"padded":             each(func(i int, p *rtp.Packet) { p.Padding, p.Header.PaddingSize = true, byte(1+i%9) }),
		"with sources":       each(func(_ int, p *rtp.Packet) { p.CSRC = []uint32{1, 2} }),
		"timestamp wrap": func(packets []rtp.Packet) {
			first := packets[0].Timestamp
			each(func(_ int, p *rtp.Packet) { p.Timestamp -= first + 20000 })(packets)
		},
		"one frame hours off": func(packets []rtp.Packet) {
			odd := packets[len(packets)/2].Timestamp
			each(func(_ int, p *rtp.Packet) {
				if p.Timestamp == odd {
					p.Timestamp += 3 * 3600 * 90000
				}
			})(packets)
		},
	}
	for _, clip := range rtpClips {
		for name, quirk := range quirks {
			t.Run(clip+"/"+name, func(t *testing.T) {
				r := record(t, clip)
				quirk(r.packets[:len(r.packets)-btoi(name == "sometimes unmarked")])
				v, stats := view(t, "", wire(t, r.packets, 65500))
				v.expect(r.want)
				if stats.Lost+stats.Foreign+stats.Malformed > 0 {
					t.Errorf("%+v", stats)
				}
			})
		}
	}
}

func btoi(b bool) int {
	if b {
		return 1
	}
	return 0
}

func TestQuirksOfTheWireForEveryCodec(t *testing.T) {
	quirks := map[string]func([]ingest.Datagram) []ingest.Datagram{
		"reordered": func(d []ingest.Datagram) []ingest.Datagram {
			for i := 0; i+1 < len(d); i += 3 {
				d[i].Data, d[i+1].Data = d[i+1].Data, d[i].Data
			}
			return d
		},
		"duplicated": func(d []ingest.Datagram) (out []ingest.Datagram) {
			for i := range d {
				out = append(out, d[i], d[i], ingest.Datagram{Data: d[max(i-5, 0)].Data})
			}
			return out
		},
		"vendor extension": func(d []ingest.Datagram) []ingest.Datagram {
			for i := range d {
				d[i].Data = slices.Insert(d[i].Data, 12, 0xbe, 0xde, 0, 1, 0x1f, 0xff, 0xff, 0xff)
				d[i].Data[0] |= 0x10
			}
			return d
		},
		"one timestamp": func(d []ingest.Datagram) []ingest.Datagram {
			for i := range d {
				clear(d[i].Data[4:8])
			}
			return d
		},
		"second sender": func(d []ingest.Datagram) (out []ingest.Datagram) {
			for i := range d {
				out = append(out, d[i])
				if i > 30 && i < len(d)-1 {
					other := bytes.Clone(d[i-7].Data)
					other[8] += byte(i % 2) // every other packet even has the same SSRC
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
				v, _ := view(t, "", quirk(wire(t, r.packets, 7)))
				v.expect(r.want)
			})
		}
	}
}

func TestAFrameIsReleasedAtItsLastPacket(t *testing.T) {
	for _, clip := range rtpClips {
		v, _ := view(t, "", wire(t, record(t, clip).packets, 0))
		if v.delays[0] > 50*time.Millisecond || slices.Max(v.delays[1:]) > 0 {
			t.Errorf("%s: delays %v", clip, v.delays)
		}
	}
}

// repack rebuilds an H.264 or H.265 recording with one call for each NAL unit.
func repack(t *testing.T, clip string, send func(unit []byte, isSlice bool, p rtp.Packet) []rtp.Packet) recording {
	r := record(t, clip)
	v, _ := view(t, "", wire(t, r.packets, 0))
	var kept keep
	_, _ = ingest.Feed("", wire(t, r.packets, 0), ingest.Options{}, &kept, func(time.Time) {})
	r.packets = nil
	for _, f := range kept {
		units := bytes.Split(f.Data, []byte{0, 0, 1})[1:]
		for i, unit := range units {
			isSlice := unit[0]&0x1f <= 5
			if v.format.Codec == ingest.H265 {
				isSlice = unit[0]>>1 < 32
			}
			header := rtp.Header{Version: 2, PayloadType: 96, SSRC: 9, Timestamp: uint32(f.Timestamp), Marker: i == len(units)-1}
			unit = bytes.TrimRight(unit, "\x00")
			r.packets = append(r.packets, send(unit, isSlice, rtp.Packet{Header: header, Payload: unit})...)
		}
	}
	return r
}

type keep []ingest.Frame

func (k *keep) Frame(f ingest.Frame) { *k = append(*k, f) }
func (*keep) Pause()                 {}
func (*keep) Notice(error)           {}

// fragment sends data, which begins with a NAL header, in pieces of size bytes.
func fragment(h265 bool, data []byte, size int, p rtp.Packet) (out []rtp.Packet) {
	header, body := []byte{data[0]&0xe0 | 28, data[0] & 0x1f}, data[1:]
	if h265 {
		header, body = []byte{49 << 1, data[1], data[0] >> 1}, data[2:]
	}
	for at := 0; at < len(body); at += size {
		piece, last := p, at+size >= len(body)
		piece.Marker, piece.Payload = p.Marker && last, slices.Concat(header, body[at:min(at+size, len(body))])
		piece.Payload[len(header)-1] |= byte(btoi(at == 0)<<7 | btoi(last)<<6)
		out = append(out, piece)
	}
	return out
}

func TestQuirksOfNALUnits(t *testing.T) {
	for _, clip := range []string{"h264-slices.ts", "h265-slices.ts", "h264-bframes.mkv", "h265.mp4"} {
		h265 := clip[3] == '5'
		var joined []byte
		var previous uint32
		for name, send := range map[string]func([]byte, bool, rtp.Packet) []rtp.Packet{
			"a marker on each slice": func(unit []byte, isSlice bool, p rtp.Packet) []rtp.Packet {
				p.Marker = isSlice
				return fragment(h265, unit, 300, p)
			},
			"headers marked, with the timestamp before": func(_ []byte, isSlice bool, p rtp.Packet) []rtp.Packet {
				if !isSlice {
					p.Marker, p.Timestamp = true, previous
				}
				previous = p.Timestamp
				return []rtp.Packet{p}
			},
			"start codes inside one fragmented unit": func(unit []byte, _ bool, p rtp.Packet) []rtp.Packet {
				joined = append(append(joined, 0, 0, 0, 1), unit...)
				if !p.Marker {
					return nil
				}
				all := joined[4:]
				joined = nil
				return fragment(h265, all, 37, p)
			},
			"start and end in one fragment": func(unit []byte, _ bool, p rtp.Packet) []rtp.Packet { return fragment(h265, unit, 8000, p) },
			"start codes left in": func(unit []byte, _ bool, p rtp.Packet) []rtp.Packet {
				p.Payload = append([]byte{0, 0, 0, 1}, unit...)
				return []rtp.Packet{p}
			},
		} {
			t.Run(clip+"/"+name, func(t *testing.T) {
				r := repack(t, clip, send)
				v, _ := view(t, "", wire(t, r.packets, 0))
				v.expect(r.want)
			})
		}
	}
}

func TestParameterSetsWhereverTheyAre(t *testing.T) {
	for _, clip := range []string{"h264.mp4", "h265.mp4", "mpeg4.mp4"} {
		t.Run(clip+"/only in the SDP", func(t *testing.T) {
			r := record(t, clip, "-f", "rtp")
			v, _ := view(t, r.sdp, wire(t, r.packets, 0))
			v.expect(r.want)
			v, _ = view(t, "", wire(t, r.packets, 0))
			if len(v.frames) != len(r.want) || v.frames[0].Fault != ingest.NoParameterSets {
				t.Errorf("with no SDP: %d frames, the first %+v", len(v.frames), v.frames[:1])
			}
		})
	}
	for clip, other := range map[string]string{"h264-slices.ts": "h264.mp4", "h264.mp4": "h264-bframes.mkv", "h265-slices.ts": "h265.mp4", "mpeg4.mp4": "h264.mp4", "h265.mp4": "h264.mp4"} {
		t.Run(clip+"/unlike the SDP's", func(t *testing.T) {
			r := record(t, clip)
			v, _ := view(t, record(t, other, "-f", "rtp").sdp, wire(t, r.packets, 0))
			v.expect(r.want)
		})
	}
	for clip, pps := range map[string]byte{"h264.mp4": 0x68, "h265.mp4": 0x44} {
		t.Run(clip+"/half in the SDP", func(t *testing.T) {
			r := repack(t, clip, func(unit []byte, _ bool, p rtp.Packet) []rtp.Packet { return []rtp.Packet{p}[:btoi(unit[0] != pps)] })
			sdp := regexp.MustCompile(`sets=[^,]*,|sprop-[vs]ps=[^;]*;`).ReplaceAllStringFunc(record(t, clip, "-f", "rtp").sdp, func(s string) string {
				return s[:5*btoi(strings.HasPrefix(s, "sets"))]
			})
			v, _ := view(t, sdp, wire(t, r.packets, 0))
			v.expect(r.want)
		})
	}
}

func TestSenderRestarts(t *testing.T) {
	for i, clip := range rtpClips {
		for name, pause := range map[string]time.Duration{"at once": 0, "after a pause": 3 * time.Second} {
			for _, sameSSRC := range []bool{false, true} {
				t.Run(clip+"/"+name, func(t *testing.T) {
					first, second := record(t, clip), record(t, rtpClips[(i+btoi(!sameSSRC))%len(rtpClips)])
					each(func(_ int, p *rtp.Packet) {
						p.SSRC, p.Timestamp = first.packets[0].SSRC+uint32(btoi(!sameSSRC)), p.Timestamp+1<<30
					})(second.packets)
					d := wire(t, first.packets, 1000)
					end := d[len(d)-1].At + pause
					for _, next := range wire(t, second.packets, 990) {
						d = append(d, ingest.Datagram{Data: next.Data, At: end + next.At})
					}
					v, _ := view(t, "", d)
					v.expect(slices.Concat(first.want, second.want))
				})
			}
		}
	}
}

func TestReservedUnitsAreIgnoredAndForbiddenOnesAreDamage(t *testing.T) {
	slices := 0
	r := repack(t, "h264.mp4", func(unit []byte, isSlice bool, p rtp.Packet) []rtp.Packet {
		reserved := p
		reserved.Marker, reserved.Payload = false, []byte{0, 0x80, 0, 0, 1, 0x65, 0x88, 1}
		slices += btoi(isSlice)
		if slices == 25 {
			unit[0] |= 0x80
		}
		return []rtp.Packet{reserved, p}
	})
	v, _ := view(t, r.sdp, wire(t, r.packets, 0))
	if len(v.frames) != 100 || v.frames[24].Fault != ingest.Damaged || countIn(v.sums, r.want) != 99 {
		t.Errorf("%d frames, %d right pictures", len(v.frames), countIn(v.sums, r.want))
	}
}

func TestMPEG2ExtensionHeader(t *testing.T) {
	r := record(t, "mpeg2.ts")
	each(func(i int, p *rtp.Packet) {
		p.Payload[0] |= 4
		p.Payload = slices.Insert(p.Payload, 4, [][]byte{{0, 0, 0, 0}, {0x40, 0, 0, 1, 0, 0, 0, 0, 2, 9, 9, 9, 9, 9, 9, 9}}[i%2]...)
	})(r.packets)
	v, _ := view(t, "", wire(t, r.packets, 0))
	v.expect(r.want)
}

func TestJPEGTablesSentOnce(t *testing.T) {
	r := record(t, "jpeg.mkv")
	each(func(i int, p *rtp.Packet) {
		p.Payload[5] = 128
		if i > 0 && binary.BigEndian.Uint32(p.Payload) == 0 {
			p.Payload = slices.Replace(p.Payload, 10, 12+int(p.Payload[11]), 0, 0)
		}
	})(r.packets)
	v, _ := view(t, "", wire(t, r.packets, 0))
	v.expect(r.want)
}

func TestTransportStream(t *testing.T) {
	for _, clip := range []string{"h264-slices.ts", "h265.mp4", "mpeg2.ts", "mpeg4.mp4"} {
		r := record(t, clip, "-bsf:v", map[bool]string{true: "dump_extra", false: "null"}[clip == "mpeg4.mp4"], "-f", "rtp_mpegts")
		v, _ := view(t, "", wire(t, r.packets, 0))
		// ffmpeg never sends its last, partly filled packet.
		if n := len(v.sums); n < len(r.want)-3 || countIn(v.sums, r.want) != n {
			t.Errorf("%s: %d pictures, %d right, of %d", clip, n, countIn(v.sums, r.want), len(r.want))
		}
		if late := slices.DeleteFunc(v.delays, func(d time.Duration) bool { return d == 0 }); len(late) > 4 {
			t.Errorf("%s: frames waited %v", clip, late)
		}
	}
}

// Whatever is lost, no wrong picture comes out, and the stream is exact again
// from its next key frame.
func TestLoss(t *testing.T) {
	for _, clip := range append(rtpClips, "h264-refresh.ts", "ts:h264-slices.ts", "ts:mpeg2.ts", "unmarked:h264-slices.ts", "unmarked:mpeg4.mp4") {
		t.Run(clip, func(t *testing.T) {
			for seed := range uint64(24) {
				mode, name, _ := strings.Cut(clip, ":")
				var r recording
				switch mode {
				case "ts":
					r = record(t, name, "-f", "rtp_mpegts")
				case "unmarked":
					r = record(t, name)
					each(func(_ int, p *rtp.Packet) { p.Marker = false })(r.packets)
				default:
					r = record(t, clip)
				}
				all, random := wire(t, r.packets, 65000), rand.New(rand.NewPCG(seed, 0))
				var d []ingest.Datagram
				for i := int(seed%3) * random.IntN(len(all)/4); i < len(all); i++ { // often joining in mid-stream
					if i < len(all)*2/5 && random.Float64() < 0.05 {
						i += int(seed%2) * random.IntN(6)
						continue
					}
					d = append(d, all[i])
				}
				v, _ := view(t, r.sdp, d)
				last := r.want[len(r.want)-1-4*btoi(mode == "ts")]
				if right := countIn(v.sums, r.want); right != len(v.sums) || !slices.Contains(v.sums, last) {
					t.Errorf("seed %d: %d pictures, %d right, of %d", seed, len(v.sums), right, len(r.want))
				}
				if len(v.frames) > len(r.want) {
					t.Errorf("seed %d: %d frames counted, of %d sent", seed, len(v.frames), len(r.want))
				}
			}
		})
	}
}

func TestOutage(t *testing.T) {
	r := record(t, "h264.mp4", "-f", "rtp")
	for _, gap := range []uint16{500, 5000} {
		half := len(r.packets) * 2 / 5
		d := wire(t, r.packets[:half], 0)
		for _, next := range wire(t, r.packets[half:], uint16(half)+gap) {
			d = append(d, ingest.Datagram{Data: next.Data, At: 12*time.Second + next.At})
		}
		v, stats := view(t, r.sdp, d)
		if countIn(v.sums, r.want) != len(v.sums) || countIn(v.sums, r.want[50:]) != 50 || stats.Lost != int64(gap) {
			t.Errorf("gap %d: %d pictures, %+v", gap, len(v.sums), stats)
		}
	}
}

func TestAFloodIsCutOffAndTheStreamComesBack(t *testing.T) {
	r := record(t, "h264.mp4")
	d := slices.Repeat([]ingest.Datagram{{Data: []byte("junk")}}, ingest.MaxPacketRate+50)
	for _, next := range wire(t, r.packets, 0) {
		d = append(d, ingest.Datagram{Data: next.Data, At: time.Second + next.At})
	}
	v, stats := view(t, "", d)
	v.expect(r.want)
	if stats.Malformed != ingest.MaxPacketRate || !strings.Contains(v.notices, "limit of 200000 packets") {
		t.Errorf("%+v: %s", stats, v.notices)
	}
}

func TestAFrameOverTheLimitCostsOnlyItself(t *testing.T) {
	r := record(t, "h264.mp4")
	huge := r.packets[0]
	huge.Timestamp, huge.Marker = huge.Timestamp-3600, true
	unit := append([]byte{0x65, 0x88}, bytes.Repeat([]byte{0xaa}, ingest.MaxFrameBytes)...)
	v, _ := view(t, "", wire(t, append(fragment(false, unit, 60000, huge), r.packets...), 0))
	if v.frames[0].Fault != ingest.TooLarge || !slices.Equal(v.sums, r.want) {
		t.Errorf("first frame %+v, then %d pictures", v.frames[0].Fault, len(v.sums))
	}
}
