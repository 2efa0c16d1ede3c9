package main

import (
	"io"
	"os"
)

// batch writes items to a file a few thousand at a time. With no file it drops them.
type batch[T any] struct {
	file  *os.File
	write func(io.Writer, []T) error
	items []T
	err   error
}

func newBatch[T any](file *os.File, write func(io.Writer, []T) error) *batch[T] {
	return &batch[T]{file: file, write: write}
}

func (b *batch[T]) add(item T) {
	b.items = append(b.items, item)
	if len(b.items) == 4096 {
		b.err = b.flush()
	}
}

// flush returns the first error so far.
func (b *batch[T]) flush() error {
	if b.file != nil && b.err == nil {
		b.err = b.write(b.file, b.items)
	}
	b.items = b.items[:0]
	return b.err
}
