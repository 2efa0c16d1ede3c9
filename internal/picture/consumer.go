// Package picture makes a stream's pictures and hands them out. A [Producer] turns granted frames into pictures,
// outcomes and costs. A [Fanout] passes each clean picture to every [Consumer].
package picture

import (
	"sync"
	"time"

	"example.org/mpsd/framebuf"
)

// Picture is a decoded picture, with what is known of the frame that it came from.
type Picture struct {
	*framebuf.Picture
	// Timestamp is as in the frame log.
	Timestamp int64
	// Arrival is when the frame's last packet arrived, and ReleasedAt is the job's release on the clock of rt.Now.
	Arrival    time.Time
	ReleasedAt time.Duration
}

// Consumer receives the pictures of one stream, in display order. Calls to it never overlap. They hold up the
// decoding of the stream, so they must not block.
//
// A picture occupies the decoder's reserved memory. The reservation includes the newest picture, and it grows by one
// buffer, while there is room, for each older one that is still retained.
type Consumer interface {
	// Consume is lent a picture, and may retain it. It reports false if it had no room, and so has dropped it.
	Consume(Picture) (taken bool)
	// ReleaseAll is called when the decoder's memory is needed back. The consumer must release the pictures that it
	// has retained, at once or as soon as it is done with them.
	ReleaseAll()
}

// Fanout hands each picture to every consumer. It is safe for concurrent use, and the zero value has no consumers.
type Fanout struct {
	mu            sync.Mutex
	subscriptions []subscription
}

type subscription struct {
	consumer Consumer
	dropped  int64
}

// Add adds a consumer, which gets each picture after those that were added before it.
func (f *Fanout) Add(c Consumer) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.subscriptions = append(f.subscriptions, subscription{consumer: c})
}

// Publish lends a picture to every consumer. The caller keeps its own reference.
func (f *Fanout) Publish(p Picture) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for i := range f.subscriptions {
		if s := &f.subscriptions[i]; !s.consumer.Consume(p) {
			s.dropped++
		}
	}
}

// ReleaseAll tells every consumer to release its pictures.
func (f *Fanout) ReleaseAll() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, s := range f.subscriptions {
		s.consumer.ReleaseAll()
	}
}

// Dropped returns how many pictures a consumer has had no room for.
func (f *Fanout) Dropped(c Consumer) int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, s := range f.subscriptions {
		if s.consumer == c {
			return s.dropped
		}
	}
	return 0
}

// Latest is the consumer that keeps the newest picture, for the mosaic and for the still of a signal loss.
type Latest struct{ framebuf.Latest }

// Consume replaces the picture before.
func (l *Latest) Consume(p Picture) bool {
	l.Store(p.Retain(), p.Arrival)
	return true
}

// ReleaseAll leaves l empty.
func (l *Latest) ReleaseAll() { l.Store(nil, time.Time{}) }
