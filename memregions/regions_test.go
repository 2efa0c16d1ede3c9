package memregions_test

import (
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/mpsd/memregions"
)

const mib = 1 << 20

// Pictures fill A first, and then spill into B.
func Example() {
	regions := memregions.New(16 * mib)
	block, err := regions.Reserve(10 * mib)
	if err != nil {
		log.Fatal(err)
	}
	defer block.Release()
	a, b, _ := regions.Usage()
	fmt.Println(a.Used/mib, "MiB of A,", b.Used/mib, "MiB of B")
	_, err = regions.Reserve(8 * mib)
	fmt.Println(err)
	// Output:
	// 8 MiB of A, 2 MiB of B
	// needs 8.0 MiB of memory, but only 4.0 MiB of 16 MiB is free
}

func TestPicturesNeverTakeAHardTasksRoom(t *testing.T) {
	r := memregions.New(16 * mib)
	if _, err := r.SetAside(6 * mib); err != nil {
		t.Fatal(err)
	}
	var short *memregions.ShortError
	if _, err := r.Reserve(10 * mib); !errors.As(err, &short) || short.Free != 8*mib {
		t.Fatalf("got %v, want 8 MiB free", err)
	}
	if _, err := r.Reserve(8 * mib); err != nil {
		t.Fatal(err)
	}
	if a, b, c := r.Usage(); a.Size != 8*mib || b.Used != 6*mib || c.Size != 2*mib {
		t.Errorf("got A %+v, B %+v and C %+v; want 8 MiB in A, 6 MiB used of B, and 2 MiB in C", a, b, c)
	}
	if r.Close() == nil {
		t.Error("Close did not report the blocks in use")
	}
}

func TestWritingToAReservationDoesNotFault(t *testing.T) {
	block, err := memregions.New(64 * mib).Reserve(33 * mib)
	if err != nil {
		t.Fatal(err)
	}
	defer block.Release()
	var before, after unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_SELF, &before)
	clear(block.Bytes())
	_ = unix.Getrusage(unix.RUSAGE_SELF, &after)
	if n := after.Minflt - before.Minflt; n > 8 {
		t.Errorf("got %d page faults, want at most 8", n)
	}
}

func TestBorrowTakesRoomFromBBeforeA(t *testing.T) {
	r := memregions.New(8 * mib)
	buf, err := r.Borrow(3 * mib) // This is rounded up to 4 MiB, of which C has 2.
	if err != nil {
		t.Fatal(err)
	}
	if a, b, c := r.Usage(); a.Size != 4*mib || b.Size != 0 || c.Used != 4*mib {
		t.Errorf("got A %+v, B %+v and C %+v; want 4 MiB in A, none in B, and 4 MiB used of C", a, b, c)
	}
	r.Return(buf)
	if err := r.Close(); err != nil {
		t.Error(err)
	}
}

func TestASecondReleaseGivesNothingBack(t *testing.T) {
	r := memregions.New(8 * mib)
	block, err := r.Reserve(mib)
	if err != nil {
		t.Fatal(err)
	}
	block.Release()
	block.Release()
	if a, _, _ := r.Usage(); a.Used != 0 || a.Peak != mib {
		t.Errorf("got A %+v, want nothing used and a peak of 1 MiB", a)
	}
}

func TestUsageAddsUpUnderRandomUse(t *testing.T) {
	const total = 8 * mib
	r := memregions.New(total)
	random := rand.New(rand.NewPCG(1, 1))
	var undo []func()
	for range 3000 {
		size := 1 + random.IntN(1<<random.IntN(22))
		switch op := random.IntN(5); {
		case op == 0:
			if b, err := r.Reserve(int64(size)); err == nil {
				b.Bytes()[size-1] = 1
				undo = append(undo, b.Release)
			}
		case op == 1:
			if b, err := r.SetAside(int64(size)); err == nil {
				undo = append(undo, b.Release)
			}
		case op == 2:
			if buf, err := r.Borrow(size); err == nil {
				buf[size-1] = 1
				undo = append(undo, func() { r.Return(buf[:0]) })
			}
		case len(undo) > 0:
			i := random.IntN(len(undo))
			undo[i]()
			undo = slices.Delete(undo, i, i+1)
		}
		a, b, c := r.Usage()
		overfull := a.Used > a.Size || b.Used > b.Size || c.Used > c.Size
		if overfull || a.Size+b.Size+c.Size != total {
			t.Fatalf("got A %+v, B %+v and C %+v; want none overfull, and %d bytes in all", a, b, c, total)
		}
	}
	for _, f := range undo {
		f()
	}
	if err := r.Close(); err != nil {
		t.Error(err)
	}
}

func BenchmarkBorrow(b *testing.B) {
	r := memregions.New(mib)
	b.ReportAllocs()
	for b.Loop() {
		buf, _ := r.Borrow(20000)
		r.Return(buf)
	}
}
