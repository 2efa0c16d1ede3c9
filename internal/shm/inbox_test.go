package shm

import (
	"runtime"
	"testing"

	"example.org/mpsd/scheduler"
)

func numbered(seq uint64) *Message { return &Message{Frame: scheduler.Frame{Seq: seq}} }

func TestAFullInboxRefusesAMessageAndKeepsTheRest(t *testing.T) {
	var q Inbox
	for seq := range uint64(inboxSize) {
		if !q.Put(numbered(seq)) {
			t.Fatalf("message %d was refused, want room for %d", seq, inboxSize)
		}
	}
	if q.Put(numbered(inboxSize)) {
		t.Fatal("a full inbox took a message, want it refused")
	}
	var m Message
	for want := range uint64(inboxSize) {
		if ok := q.Get(&m); !ok || m.Frame.Seq != want {
			t.Fatalf("Get gave message %d and %v, want message %d and true", m.Frame.Seq, ok, want)
		}
	}
	if !q.Empty() || q.Get(&m) {
		t.Error("the inbox still has a message, want it empty")
	}
}

func TestAnInboxKeepsTheOrderBetweenThreadsAndAcrossWraps(t *testing.T) {
	const messages = 3*inboxSize + 1
	var q Inbox
	go func() {
		for seq := range uint64(messages) {
			for !q.Put(numbered(seq)) {
				runtime.Gosched()
			}
		}
	}()
	var m Message
	for want := range uint64(messages) {
		for !q.Get(&m) {
			runtime.Gosched()
		}
		if m.Frame.Seq != want {
			t.Fatalf("got message %d, want %d", m.Frame.Seq, want)
		}
	}
}
