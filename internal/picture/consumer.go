// Package picture makes a stream's pictures and hands them out. A [Producer] turns granted frames into pictures,
// outcomes and costs. A [Fanout] passes each clean picture to every [Consumer].
package picture

import (
	"slices"
	"sync"
	"time"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/memregions"
)

// Picture is a decoded picture, with what is known of the frame that it came from.
type Picture struct {
	*framebuf.Picture
	// Timestamp is as in the frame log.
	Timestamp int64
	// Arrival is when the frame's last packet arrived, and ReleasedAt is the job's release on the clock of rt.Now.
	Arrival    time.Time
	ReleasedAt time.Duration
	// SenderTime is the frame's time on the sender's clock, or zero if that is not known.
	SenderTime time.Time
	// Period is the time between the stream's frames.
	Period time.Duration
	Pool   Pool
	// Shared means that another process can map the picture.
	Shared bool
	// Substream means that the picture is from the camera's smaller rendition.
	Substream bool
}

// Pool is the buffers that a picture is in. It has the methods of a [decode.Pool] that lending a picture needs.
type Pool interface {
	AddSpare(n int) error
	RemoveSpare(n int)
	Block(*framebuf.Picture) *memregions.Block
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
	// newest is kept for a consumer that is added later.
	newest Newest
}

type subscription struct {
	consumer Consumer
	dropped  int64
}

// Add adds a consumer, which gets each picture after those that were added before it. It starts with the newest
// picture, if there is one.
func (f *Fanout) Add(c Consumer) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.subscriptions = append(f.subscriptions, subscription{consumer: c})
	if p := f.newest.picture; p.Picture != nil {
		c.Consume(p)
	}
}

// Remove removes a consumer, which gets no call after this one has returned.
func (f *Fanout) Remove(c Consumer) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.subscriptions = slices.DeleteFunc(f.subscriptions, func(s subscription) bool { return s.consumer == c })
}

// Newest returns the last picture, which the caller must release.
func (f *Fanout) Newest() (p Picture, ok bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	p = f.newest.picture
	if p.Picture != nil {
		p.Retain()
	}
	return p, p.Picture != nil
}

// Publish lends a picture to every consumer. The caller keeps its own reference.
func (f *Fanout) Publish(p Picture) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.newest.Put(p)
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
	f.newest.Drop()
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
