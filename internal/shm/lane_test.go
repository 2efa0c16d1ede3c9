package shm

import (
	"testing"

	"example.org/mpsd/internal/config"
)

func TestAGrantIsSignalledAndTakenOnce(t *testing.T) {
	for _, want := range []struct {
		stream int
		seq    uint64
	}{
		{stream: 0, seq: 0},
		{stream: config.MaxSlots - 1, seq: 0},
		{stream: 0, seq: 1},
		{stream: 7, seq: 1 << 40},
	} {
		var w Worker
		w.Grant(want.stream, want.seq)
		if got := w.Wake.Count(); got != 1 {
			t.Errorf("a grant of %+v gave %d signals, want 1", want, got)
		}
		stream, seq, ok := w.Take()
		if !ok || stream != want.stream || seq != want.seq {
			t.Errorf("Take() = %d, %d, %v; want %+v", stream, seq, ok, want)
		}
		if _, _, ok := w.Take(); ok {
			t.Errorf("a grant of %+v was taken twice, want once", want)
		}
	}
}
