package main

import (
	"errors"
	"io"
	"os"
	"slices"
	"testing"
)

func TestABatchWritesEveryItemOnceAndInOrder(t *testing.T) {
	var written, writeSizes []int
	b := newBatch(os.Stdout, func(_ io.Writer, items []int) error {
		written = append(written, items...)
		writeSizes = append(writeSizes, len(items))
		return nil
	})
	var added []int
	for i := range 2*batchSize + 3 {
		b.add(i)
		added = append(added, i)
	}
	must(t, b.flush())

	if want := []int{batchSize, batchSize, 3}; !slices.Equal(writeSizes, want) {
		t.Errorf("got writes of %v items, want %v", writeSizes, want)
	}
	if !slices.Equal(written, added) {
		t.Errorf("the %d items that were written differ from the %d that were added", len(written), len(added))
	}
}

func TestABatchKeepsItsFirstErrorAndWritesNoMore(t *testing.T) {
	diskFull := errors.New("the disk is full")
	writes := 0
	b := newBatch(os.Stdout, func(io.Writer, []int) error {
		writes++
		return diskFull
	})
	for i := range 3 * batchSize {
		b.add(i)
	}
	if err := b.flush(); !errors.Is(err, diskFull) || writes != 1 {
		t.Errorf("got the error %v after %d writes, want %q after 1", err, writes, diskFull)
	}
}

func TestABatchWithNoFileDropsItsItems(t *testing.T) {
	b := newBatch(nil, func(io.Writer, []int) error { return errors.New("there is nothing to write to") })
	for i := range batchSize + 1 {
		b.add(i)
	}
	if len(b.items) != 1 {
		t.Errorf("the batch holds %d items, want only the 1 since it was last full", len(b.items))
	}
	must(t, b.flush())
}
