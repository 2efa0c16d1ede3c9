package cluster

import (
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"example.org/mpsd/internal/testkit"
)

func TestOnlyANewerRevisionChangesAMirrorOrKeepsAKeyAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := &mirror[string]{entries: map[string]entry[string]{}}
		m.apply("key", entry[string]{value: "new", revision: 2})
		time.Sleep(time.Second)
		m.apply("key", entry[string]{value: "old", revision: 1})
		m.apply("key", entry[string]{value: "echo", revision: 2})
		m.expire(time.Second)
		if got := m.get("key").value; got != "new" {
			t.Errorf("the value is %q, want new", got)
		}

		time.Sleep(time.Millisecond)
		m.expire(time.Second)
		if got := m.get("key"); got.exists() {
			t.Errorf("the entry is still %+v, want it to have expired", got)
		}
	})
}

func TestAMirrorWritesOnlyAtTheRevisionThatItExpects(t *testing.T) {
	c := startNATS(t)
	numbers := bucket{name: "numbers"}
	write(t, c, numbers, "good", 1)
	write(t, c, numbers, "bad", "not a number")
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	ctx := t.Context()
	m, err := newMirror[int](ctx, numbers, c.js, &running)
	testkit.Must(t, err)
	if got := m.get(keyOf("bad")); got.exists() {
		t.Errorf("a value that cannot be decoded gives %+v, want it to count as deleted", got)
	}

	key := keyOf("good")
	stale := m.get(key).revision
	testkit.Must(t, m.swap(ctx, key, 2, stale))
	for name, err := range map[string]error{
		"swap":   m.swap(ctx, key, 3, stale),
		"remove": m.remove(ctx, key, stale),
		"create": m.create(ctx, key, 3),
	} {
		if !errors.Is(err, errConflict) {
			t.Errorf("%s gave %v, want errConflict", name, err)
		}
	}
	if got := m.get(key).value; got != 2 {
		t.Errorf("the value is %d, want 2", got)
	}

	testkit.Must(t, m.remove(ctx, key, m.get(key).revision))
	if got := m.get(key); got.exists() {
		t.Errorf("after its removal the entry is %+v, want it to be deleted", got)
	}
}
