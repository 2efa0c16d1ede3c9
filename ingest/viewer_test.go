package ingest_test

import (
	"encoding/hex"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtp"
	"go.uber.org/goleak"

	"example.org/mpsd/decode"
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
	"example.org/mpsd/scheduler"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// viewer is a sink that decodes all that ingest says is safe, so that a frame
// wrongly passed as clean shows as a wrong checksum.
type viewer struct {
	t      testing.TB
	memory *memregions.Regions
	now    time.Time

	mu      sync.Mutex
	decoder *decode.Decoder
	format  ingest.Format
	chain   scheduler.Chain
	frames  []ingest.Frame
	delays  []time.Duration // from each frame's last packet to its delivery
	sums    []string
	notices string
	pauses  int
}

func newViewer(t testing.TB) *viewer {
	v := &viewer{t: t, memory: memregions.New(256 << 20)}
	t.Cleanup(func() {
		if v.decoder != nil {
			v.decoder.Close()
		}
		testkit.Must(t, v.memory.Close())
	})
	return v
}

func (v *viewer) Frame(f ingest.Frame) {
	v.mu.Lock()
	defer v.mu.Unlock()
	defer f.Release()
	v.frames, v.delays = append(v.frames, f), append(v.delays, v.now.Sub(f.Arrival))
	if f.AfterLoss {
		v.chain.Break()
	}
	job, resuming := scheduler.Frame{Kind: f.Kind, Leading: f.Leading}, v.chain.Broken()
	if !v.chain.Next(job) || f.Fault != ingest.Intact {
		v.chain.Drop(job)
		return
	}
	if resuming || f.Format != v.format {
		v.drain()
	}
	if f.Format != v.format {
		if v.decoder != nil {
			v.decoder.Close()
		}
		var err error
		if v.decoder, err = decode.New(f.Format, 1, v.memory); err != nil {
			v.t.Error(err)
			return
		}
		v.format = f.Format
	}
	outputs, err := v.decoder.Decode(f.Data, 0)
	if err != nil {
		v.t.Errorf("frame %d: %v", len(v.frames), err)
	}
	v.take(outputs)
}

func (v *viewer) take(outputs []decode.Output) {
	for _, out := range outputs {
		sum := out.Picture.MD5()
		v.sums = append(v.sums, hex.EncodeToString(sum[:]))
		out.Picture.Release()
	}
}

func (v *viewer) drain() {
	if v.decoder != nil {
		v.take(v.decoder.Drain())
	}
}

func (v *viewer) Pause() {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.pauses++
	v.chain.Break()
	v.drain()
}

func (v *viewer) Notice(err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.notices += err.Error() + "\n"
}

// await waits until a condition on the viewer holds.
func (v *viewer) await(what string, condition func() bool) {
	v.t.Helper()
	testkit.Eventually(v.t, what, func() bool {
		v.mu.Lock()
		defer v.mu.Unlock()
		return condition()
	})
}

func (v *viewer) awaitNotice(text string) {
	v.t.Helper()
	v.await(text, func() bool { return strings.Contains(v.notices, text) })
}

func (v *viewer) expect(want []string) {
	v.t.Helper()
	if !slices.Equal(v.sums, want) || len(v.frames) != len(want) {
		v.t.Errorf("%d frames gave %d pictures, %d of them right; want %d\n%s", len(v.frames), len(v.sums), countIn(v.sums, want), len(want), v.notices)
	}
}

func countIn(got, want []string) (n int) {
	for _, sum := range got {
		if slices.Contains(want, sum) {
			n++
		}
	}
	return n
}

// recording is what ffmpeg sends for a clip, with the pictures that it holds.
type recording struct {
	packets []rtp.Packet
	sdp     string
	want    []string
}

var recordings = map[string]recording{}

// record returns a copy of a clip's packets, to be altered at will.
func record(t testing.TB, clip string, args ...string) recording {
	t.Helper()
	if len(args) == 0 {
		args = []string{"-bsf:v", "dump_extra", "-f", "rtp"}
		if codec, _, _ := strings.Cut(strings.ReplaceAll(clip, "-", "."), "."); codec[0] == 'h' {
			args[1] = strings.Replace(codec, "h265", "hevc", 1) + "_mp4toannexb"
		}
	}
	key := clip + strings.Join(args, " ")
	r, ok := recordings[key]
	if !ok {
		var datagrams [][]byte
		datagrams, r.sdp = testkit.RecordRTP(t, testkit.Clip(clip), append([]string{"-c", "copy", "-pkt_size", "600"}, args...)...)
		r.packets, r.want = make([]rtp.Packet, len(datagrams)), testkit.FrameMD5(t, testkit.Clip(clip))
		for i, d := range datagrams {
			testkit.Must(t, r.packets[i].Unmarshal(d))
		}
		recordings[key] = r
	}
	r.packets = slices.Clone(r.packets)
	for i := range r.packets {
		r.packets[i].Payload = slices.Clone(r.packets[i].Payload)
	}
	return r
}

// wire numbers the packets from seq, and times them at 25 frames a second.
func wire(t testing.TB, packets []rtp.Packet, seq uint16) (out []ingest.Datagram) {
	var at time.Duration
	for i, p := range packets {
		at += 20 * time.Microsecond
		if i > 0 && p.Timestamp != packets[i-1].Timestamp {
			at += 40 * time.Millisecond
		}
		p.SequenceNumber = seq + uint16(i)
		data, err := p.Marshal()
		testkit.Must(t, err)
		out = append(out, ingest.Datagram{Data: data, At: at})
	}
	return out
}

func view(t testing.TB, sdp string, datagrams []ingest.Datagram) (*viewer, ingest.Stats) {
	t.Helper()
	v := newViewer(t)
	stats, err := ingest.Feed(sdp, datagrams, ingest.Options{Buffers: v.memory}, v, func(now time.Time) { v.now = now })
	testkit.Must(t, err)
	return v, stats
}
