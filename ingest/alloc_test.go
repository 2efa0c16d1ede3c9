package ingest

import (
	"encoding/binary"
	"slices"
	"testing"
)

// oneBuffer lends the same memory for every frame, which is enough if each is released before the next begins.
type oneBuffer [4096]byte

func (b *oneBuffer) Borrow(int) ([]byte, error) { return b[:], nil }
func (*oneBuffer) Return([]byte)                {}

// frameCounter is a Sink that counts intact frames, and allocates nothing.
type frameCounter struct {
	recorder
	intact int
}

func (c *frameCounter) Frame(f Frame) {
	if f.Fault == Intact {
		c.intact++
	}
	f.Release()
}

func TestAFrameThatArrivesInOrderCausesNoAllocation(t *testing.T) {
	var sink frameCounter
	s := newH264Session(new(oneBuffer), &sink)
	camera := newTestSender(1, "127.0.0.1:4000")
	camera.send(t, s, atMillis(0), testIDRSlice)
	s.tick(atMillis(40)) // The sender is adopted, and its marker is trusted after the silence.

	const runs = 100
	datagram := slices.Concat([]byte{0x80, 0x80 | 96, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}, testPSlice)
	allocations := testing.AllocsPerRun(runs, func() {
		binary.BigEndian.PutUint16(datagram[2:], camera.seq)
		s.receive(datagram, camera.from, atMillis(40*int(camera.seq)))
		camera.seq++
	})
	if allocations != 0 {
		t.Errorf("got %v allocations for each frame, want none", allocations)
	}
	// AllocsPerRun makes one more call, to warm up.
	if want := 1 + runs + 1; sink.intact != want {
		t.Errorf("got %d intact frames, want %d", sink.intact, want)
	}
}
