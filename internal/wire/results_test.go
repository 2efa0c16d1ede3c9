package wire

import (
	"bytes"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/testkit"
)

func TestTheMemoryHasItsDocumentedSizes(t *testing.T) {
	if SizeOf[Job]() != 32 || SizeOf[Results]() != 64+4*4160 {
		t.Errorf("got %d and %d bytes", SizeOf[Job](), SizeOf[Results]())
	}
}

// nthResult has a size and contents that both follow from its number.
func nthResult(n uint64) []byte { return bytes.Repeat([]byte{byte(n)}, int(n*37%(MaxResult+1))) }

func TestAReaderNeverSeesHalfAResult(t *testing.T) {
	const count = 3000
	var results Results
	var buffer [MaxResult]byte
	if _, _, ok := results.Read(&buffer); ok {
		t.Error("there is a result before the first")
	}
	var writer sync.WaitGroup
	writer.Go(func() {
		for n := uint64(1); n <= count; n++ {
			results.Publish(nthResult(n), Stamp{Arrival: time.Duration(n)})
		}
	})
	defer writer.Wait()
	for last := uint64(0); last < count; {
		size, stamp, ok := results.Read(&buffer)
		if !ok {
			continue
		}
		whole := stamp.Arrival == time.Duration(stamp.Number) && bytes.Equal(buffer[:size], nthResult(stamp.Number))
		if !whole || stamp.Number < last {
			t.Fatalf("after result %d came %+v, with %d bytes", last, stamp, size)
		}
		last = stamp.Number
	}
}

func TestAWriterThatStopsHalfWayHidesNothing(t *testing.T) {
	var results Results
	results.Publish([]byte("whole"), Stamp{})
	results.slots[2].size.Store(99) // This is as far as the second result gets.
	var buffer [MaxResult]byte
	allocations := testing.AllocsPerRun(1, func() {
		if size, _, ok := results.Read(&buffer); !ok || string(buffer[:size]) != "whole" {
			t.Errorf("got %d bytes, %v", size, ok)
		}
	})
	if allocations > 0 {
		t.Errorf("reading allocated %v times", allocations)
	}
}

func TestAProgramCanOnlyReadItsInput(t *testing.T) {
	results, file, err := Create[Results]()
	testkit.Must(t, err)
	defer file.Close()
	readOnly, err := ReadOnly(file)
	testkit.Must(t, err)
	defer readOnly.Close()
	if _, err := Map[Results](int(readOnly.Fd()), unix.PROT_WRITE); err == nil {
		t.Error("the input can be mapped for writing")
	}
	view, err := Map[Results](int(readOnly.Fd()), unix.PROT_READ)
	testkit.Must(t, err)
	results.Publish(nil, Stamp{})
	if view.Count() != 1 {
		t.Errorf("the program sees %d results, want 1", view.Count())
	}
}
