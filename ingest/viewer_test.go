package ingest_test

import (
	"encoding/hex"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.org/mpsd/decode"
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
	"example.org/mpsd/scheduler"
)

func TestMain(m *testing.M) {
	// About one in a hundred of gosrt's calls leaves its reading goroutine blocked, in a race with its own Close.
	goleak.VerifyTestMain(m, goleak.IgnoreTopFunction("github.com/datarhei/gosrt.DialWithContext.func1"))
}

// viewer is a sink that decodes every frame that ingest says is safe to decode. A frame that is wrongly passed as
// intact therefore shows as a wrong checksum.
type viewer struct {
	t      testing.TB
	memory *memregions.Regions
	// now is the virtual time, in a test that has one.
	now time.Time

	// mu guards the fields below while a source is running.
	mu      sync.Mutex
	decoder *decode.Decoder
	format  ingest.Format
	chain   scheduler.Chain
	frames  []ingest.Frame
	// delays holds the virtual time from each frame's last packet to its delivery.
	delays []time.Duration
	// checksums holds the MD5 of each decoded picture.
	checksums []string
	notices   string
	pauses    int
}

func newViewer(t testing.TB) *viewer {
	v := &viewer{t: t, memory: memregions.New(256 << 20)}
	t.Cleanup(func() {
		v.closeDecoder()
		testkit.Must(t, v.memory.Close())
	})
	return v
}

// view passes datagrams through a session in virtual time, and decodes its frames.
func view(t testing.TB, sdp string, datagrams []ingest.Datagram) (*viewer, ingest.Stats) {
	t.Helper()
	v := newViewer(t)
	stats, err := ingest.Feed(sdp, datagrams, ingest.Options{Buffers: v.memory}, v, func(now time.Time) { v.now = now })
	testkit.Must(t, err)
	return v, stats
}

func (v *viewer) Frame(f ingest.Frame) {
	v.mu.Lock()
	defer v.mu.Unlock()
	defer f.Release()
	v.frames = append(v.frames, f)
	v.delays = append(v.delays, v.now.Sub(f.Arrival))

	if f.AfterLoss {
		v.chain.Break()
	}
	resuming := v.chain.Broken()
	job := scheduler.Frame{Kind: f.Kind, Leading: f.Leading}
	if !v.chain.Next(job) || f.Fault != ingest.Intact {
		v.chain.Drop(job)
		return
	}
	if resuming || f.Format != v.format {
		v.drain()
	}
	if err := v.decode(f); err != nil {
		v.t.Errorf("frame %d: %v", len(v.frames), err)
	}
}

func (v *viewer) decode(f ingest.Frame) error {
	if f.Format != v.format {
		v.closeDecoder()
		decoder, err := decode.New(f.Format, 1, v.memory)
		if err != nil {
			return err
		}
		v.decoder = decoder
		v.format = f.Format
	}
	outputs, err := v.decoder.Decode(f.Data, 0)
	v.addChecksums(outputs)
	return err
}

func (v *viewer) closeDecoder() {
	if v.decoder != nil {
		v.decoder.Close()
		v.decoder = nil
	}
}

func (v *viewer) addChecksums(outputs []decode.Output) {
	for _, out := range outputs {
		sum := out.Picture.MD5()
		v.checksums = append(v.checksums, hex.EncodeToString(sum[:]))
		out.Picture.Release()
	}
}

func (v *viewer) drain() {
	if v.decoder != nil {
		v.addChecksums(v.decoder.Drain())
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

// await waits until a condition holds. It calls the condition under the viewer's lock.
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

func (v *viewer) awaitFrames(count int) {
	v.t.Helper()
	v.await("the frames", func() bool { return len(v.frames) == count })
}

// expect checks that the viewer has had one frame for each wanted checksum, and has decoded exactly those pictures.
func (v *viewer) expect(want []string) {
	v.t.Helper()
	if !slices.Equal(v.checksums, want) || len(v.frames) != len(want) {
		v.t.Errorf("%d frames gave %d pictures, %d of them right; want %d\n%s",
			len(v.frames), len(v.checksums), v.countRight(want), len(want), v.notices)
	}
}

// countRight returns how many of the decoded pictures are among the wanted ones, in any order.
func (v *viewer) countRight(want []string) int {
	count := 0
	for _, sum := range v.checksums {
		if slices.Contains(want, sum) {
			count++
		}
	}
	return count
}

// frameList is a sink that keeps its frames without decoding them. It suits only frames on the Go heap.
type frameList []ingest.Frame

func (l *frameList) Frame(f ingest.Frame) { *l = append(*l, f) }
func (*frameList) Pause()                 {}
func (*frameList) Notice(error)           {}

// framesOf passes datagrams through a session in virtual time, and returns its frames.
func framesOf(t testing.TB, sdp string, datagrams []ingest.Datagram) []ingest.Frame {
	t.Helper()
	var frames frameList
	_, err := ingest.Feed(sdp, datagrams, ingest.Options{}, &frames, func(time.Time) {})
	testkit.Must(t, err)
	return frames
}
