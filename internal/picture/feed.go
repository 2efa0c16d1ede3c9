package picture

import (
	"sync"
	"sync/atomic"
)

// Feed is a stream's pictures as its readers see them. It is safe for concurrent use.
type Feed struct {
	Fanout
	readers atomic.Int32
	ended   chan struct{}
	// End says that there will be no more pictures. It may be called more than once.
	End func()
}

// NewFeed returns a feed with no consumers.
func NewFeed() *Feed {
	ended := make(chan struct{})
	return &Feed{ended: ended, End: sync.OnceFunc(func() { close(ended) })}
}

// Ended is closed when there will be no more pictures.
func (f *Feed) Ended() <-chan struct{} { return f.ended }

// Subscribe adds the consumer of a reader.
func (f *Feed) Subscribe(c Consumer) {
	f.Add(c)
	f.readers.Add(1)
}

// Unsubscribe removes it.
func (f *Feed) Unsubscribe(c Consumer) {
	f.Remove(c)
	f.readers.Add(-1)
}

// Readers counts the readers.
func (f *Feed) Readers() int { return int(f.readers.Load()) }
