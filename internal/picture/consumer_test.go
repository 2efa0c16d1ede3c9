package picture

import (
	"slices"
	"testing"
	"time"

	"example.org/mpsd/framebuf"
)

// hoarder retains pictures until it has no more room.
type hoarder struct {
	room int
	held []Picture
}

func (h *hoarder) Consume(p Picture) bool {
	if len(h.held) == h.room {
		return false
	}
	p.Retain()
	h.held = append(h.held, p)
	return true
}

func (h *hoarder) ReleaseAll() {
	for _, p := range h.held {
		p.Release()
	}
	h.held = nil
}

func (h *hoarder) timestamps() (all []int64) {
	for _, p := range h.held {
		all = append(all, p.Timestamp)
	}
	return all
}

func TestAFullConsumerCostsTheOthersNothing(t *testing.T) {
	var fanout Fanout
	small := &hoarder{room: 1}
	large := &hoarder{room: 9}
	latest := new(Latest)
	for _, c := range []Consumer{small, large, latest} {
		fanout.Add(c)
	}
	freed := 0
	for i := range int64(3) {
		decoded := framebuf.New(framebuf.Image{}, func() { freed++ })
		p := Picture{Picture: decoded, Timestamp: i, Arrival: time.Unix(i, 0)}
		fanout.Publish(p)
		p.Release()
	}

	if !slices.Equal(small.timestamps(), []int64{0}) || !slices.Equal(large.timestamps(), []int64{0, 1, 2}) {
		t.Errorf("the consumers have %v and %v", small.timestamps(), large.timestamps())
	}
	if fanout.Dropped(small) != 2 || fanout.Dropped(large) != 0 {
		t.Errorf("they dropped %d and %d, want 2 and 0", fanout.Dropped(small), fanout.Dropped(large))
	}
	newest, at := latest.Load()
	newest.Release()
	if at.Unix() != 2 || freed != 0 {
		t.Errorf("the latest picture is number %d, and %d have been freed while they are held", at.Unix(), freed)
	}
	fanout.ReleaseAll()
	if freed != 3 {
		t.Errorf("%d of 3 pictures were freed", freed)
	}
}

func TestAConsumerThatJoinsLateStartsWithTheNewestPicture(t *testing.T) {
	var fanout Fanout
	publish := func(timestamp int64) {
		p := Picture{Picture: framebuf.New(framebuf.Image{}, nil), Timestamp: timestamp}
		fanout.Publish(p)
		p.Release()
	}
	late := &hoarder{room: 9}
	publish(1)
	publish(2)
	fanout.Add(late)
	publish(3)
	fanout.Remove(late)
	publish(4)
	if got := late.timestamps(); !slices.Equal(got, []int64{2, 3}) {
		t.Errorf("it got the pictures %v, want 2 and 3", got)
	}
}
