package shm

import (
	"testing"

	"example.org/mpsd/scheduler"
)

func TestAnEmptyShedTableDoesNotMarkFrameZero(t *testing.T) {
	var table ShedTable
	if why, shed := table.Lookup(0); shed {
		t.Errorf("frame 0 is shed as %v, want it not shed", why)
	}
}

func TestAMarkBelongsToOneFrameAndKeepsItsReason(t *testing.T) {
	var table ShedTable
	for seq, want := range map[uint64]scheduler.Reason{
		0:         scheduler.Overload,
		5:         scheduler.Stale,
		1<<40 + 9: scheduler.QueueFull,
	} {
		table.Shed(seq, want)
		if why, shed := table.Lookup(seq); !shed || why != want {
			t.Errorf("Lookup(%d) = %v, %v; want %v, true", seq, why, shed, want)
		}
		for _, other := range []uint64{seq + 1, seq + QueueDepth} {
			if _, shed := table.Lookup(other); shed {
				t.Errorf("shedding frame %d also marked frame %d, want it unmarked", seq, other)
			}
		}
	}
}
