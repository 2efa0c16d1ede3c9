package ingest_test

import (
	"flag"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
)

const strayPayloadType = 101

var mischiefSeeds = flag.Int("seeds", 12, "how many kinds of mischief to try on each clip")

// asStray returns a copy of a datagram with another payload type.
func asStray(d ingest.Datagram) ingest.Datagram {
	const markerBit = 0x80
	d.Data = slices.Clone(d.Data)
	d.Data[1] = d.Data[1]&markerBit | strayPayloadType
	return d
}

// withMischief loses, repeats, swaps and replaces some of the datagrams in the first half of a stream, and adds strays.
func withMischief(all []ingest.Datagram, random *rand.Rand) (changed []ingest.Datagram) {
	for i := 0; i < len(all); i++ {
		d := all[i]
		if i < 4 || i > len(all)/2 || random.IntN(len(all)) >= 8 {
			changed = append(changed, d)
			continue
		}
		switch random.IntN(7) {
		case 0:
			i += random.IntN(4)
		case 1:
			changed = append(changed, d, all[i-random.IntN(4)])
		case 2:
			changed = append(changed, asStray(d))
		case 3:
			changed = append(changed, asStray(d), d)
		case 4:
			changed = append(changed, asStray(all[i+random.IntN(len(all)/3)]), d)
		case 5:
			changed = append(changed, asStray(d), all[i+1], d)
		case 6:
			changed = append(changed, all[i+1], d)
		}
	}
	return changed
}

// withoutAFrame takes out all the packets of one frame, as a sender does that drops frames before it numbers packets.
func withoutAFrame(packets []rtp.Packet, random *rand.Rand) []rtp.Packet {
	timestamp := packets[len(packets)/8+random.IntN(len(packets)/3)].Timestamp
	return slices.DeleteFunc(slices.Clone(packets), func(p rtp.Packet) bool { return p.Timestamp == timestamp })
}

func TestUnderAnyMischiefEveryDecodedPictureIsRight(t *testing.T) {
	for _, clip := range slices.Concat(rtpClips, []string{"h264-refresh.ts"}) {
		t.Run(clip, func(t *testing.T) {
			r := record(t, clip)
			decoded := 0
			for seed := range uint64(*mischiefSeeds) {
				random := rand.New(rand.NewPCG(seed, 1))
				packets := r.packets
				if strings.HasPrefix(clip, "h26") && seed%2 == 1 {
					packets = withoutAFrame(packets, random)
				}
				got := playFrames(t, 1, framesOf(t, r.sdp, withMischief(toDatagrams(t, packets, 65500), random)))
				if wrong := got.wrong(r.want); wrong > 0 {
					t.Errorf("seed %d: %d pictures are wrong, and the outcomes are %v", seed, wrong, got.outcomes)
				}
				decoded += got.outcomes[report.Decoded]
			}
			if sent := *mischiefSeeds * len(r.want); decoded < sent/4 {
				t.Errorf("only %d of %d frames were decoded", decoded, sent)
			}
		})
	}
}

func TestPacketsOfAnotherTypeThatTakeNothingAwayCostNoFrame(t *testing.T) {
	r := record(t, "h264.mp4")
	var withRepairs []rtp.Packet
	for _, p := range r.packets {
		withRepairs = append(withRepairs, p)
		if p.Marker {
			p.PayloadType = strayPayloadType
			withRepairs = append(withRepairs, p)
		}
	}
	var withStrays []ingest.Datagram
	for i, d := range toDatagrams(t, r.packets, 0) {
		if i%7 == 6 {
			withStrays = append(withStrays, asStray(d))
		}
		withStrays = append(withStrays, d)
	}
	for name, datagrams := range map[string][]ingest.Datagram{
		"repair data after each frame": toDatagrams(t, withRepairs, 0),
		"strays ahead of real packets": withStrays,
	} {
		if got := playFrames(t, 1, framesOf(t, r.sdp, datagrams)); !slices.Equal(got.checksums, r.want) {
			t.Errorf("%s: got %v", name, got.outcomes)
		}
	}
}

func TestARecoveryPointWhosePictureIsLostStartsNothing(t *testing.T) {
	r := record(t, "h264-refresh.ts")
	const refreshFrame = 12
	timestamp := r.packets[0].Timestamp + refreshFrame*ticksPerFrame
	var rest []ingest.Datagram
	for i, d := range toDatagrams(t, r.packets, 0) {
		const aggregation = 24 // The headers travel in such a packet.
		if p := r.packets[i]; p.Timestamp != timestamp || p.Payload[0]&0x1f == aggregation {
			rest = append(rest, d)
		}
	}
	got := playFrames(t, 1, framesOf(t, r.sdp, rest))
	if got.wrong(r.want) > 0 || got.outcomes[report.NoReference] == 0 {
		t.Errorf("got %v, and %d wrong pictures", got.outcomes, got.wrong(r.want))
	}
}
