package main

import (
	"io"
	"os"
)

// batchSize is the number of items that share one write.
const batchSize = 4096

// batch collects items and writes them to a file batchSize at a time. After an
// error it writes nothing more.
type batch[T any] struct {
	// file is nil if the output was not asked for, and the items are then dropped.
	file  *os.File
	write func(io.Writer, []T) error
	items []T
	err   error
}

func newBatch[T any](file *os.File, write func(io.Writer, []T) error) *batch[T] {
	return &batch[T]{file: file, write: write}
}

// add queues an item. If that leads to a write that fails, the next flush reports it.
func (b *batch[T]) add(item T) {
	b.items = append(b.items, item)
	if len(b.items) == batchSize {
		b.err = b.flush()
	}
}

// flush writes the queued items, and returns the first error so far.
func (b *batch[T]) flush() error {
	if b.file != nil && b.err == nil {
		b.err = b.write(b.file, b.items)
	}
	b.items = b.items[:0]
	return b.err
}
