package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// mirror is a live copy of a bucket of JSON values.
type mirror[T any] struct {
	kv jetstream.KeyValue

	mu      sync.Mutex
	entries map[string]entry[T]
}

type entry[T any] struct {
	value    T
	revision uint64 // 0 for a key that has never been set
	deleted  bool
	seen     time.Time
}

// newMirror returns once the copy is complete. It follows the bucket until ctx is done.
func newMirror[T any](ctx context.Context, n *Node, name string, ttl time.Duration) (*mirror[T], error) {
	kv, err := n.bucket(ctx, name, ttl)
	if err != nil {
		return nil, err
	}
	watcher, err := kv.WatchAll(ctx)
	if err != nil {
		return nil, err
	}
	m, complete := &mirror[T]{kv: kv, entries: map[string]entry[T]{}}, make(chan struct{})
	n.running.Go(func() {
		for update := range watcher.Updates() {
			if update == nil {
				close(complete)
				continue
			}
			e := entry[T]{revision: update.Revision(), deleted: update.Operation() != jetstream.KeyValuePut}
			e.deleted = e.deleted || json.Unmarshal(update.Value(), &e.value) != nil
			m.note(update.Key(), e)
		}
	})
	select {
	case <-complete:
		return m, nil
	case <-time.After(2 * requestTimeout):
		return nil, ErrCutOff
	}
}

func (m *mirror[T]) note(key string, e entry[T]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	e.seen = time.Now()
	if e.revision > m.entries[key].revision {
		m.entries[key] = e
	}
}

// expire forgets the keys that have not changed lately.
func (m *mirror[T]) expire(age time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.entries, func(_ string, e entry[T]) bool { return time.Since(e.seen) > age })
}

func (m *mirror[T]) snapshot() map[string]entry[T] {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.entries)
}

func (m *mirror[T]) put(ctx context.Context, key string, value T) error {
	return m.write(key, value, func(text []byte) (uint64, error) { return m.kv.Put(ctx, key, text) })
}

var errRaced = errors.New("another node was quicker")

// swap sets a key only if it is still at the given revision.
func (m *mirror[T]) swap(ctx context.Context, key string, value T, revision uint64) error {
	return m.write(key, value, func(text []byte) (uint64, error) { return m.kv.Update(ctx, key, text, revision) })
}

func (m *mirror[T]) write(key string, value T, send func([]byte) (uint64, error)) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	revision, err := send(text)
	if err == nil {
		m.note(key, entry[T]{value: value, revision: revision})
	}
	return raced(err)
}

// remove deletes a key only if it is still at the given revision.
func (m *mirror[T]) remove(ctx context.Context, key string, revision uint64) error {
	err := m.kv.Delete(ctx, key, jetstream.LastRevision(revision))
	m.mu.Lock()
	defer m.mu.Unlock()
	if e := m.entries[key]; err == nil && e.revision == revision {
		e.deleted = true // until the watcher brings its revision
		m.entries[key] = e
	}
	return raced(err)
}

func raced(err error) error {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	if ok && (refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequenceConstant) {
		return errRaced
	}
	return err
}
