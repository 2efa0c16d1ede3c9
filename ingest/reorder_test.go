package ingest

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// delivery is one call from a reorderer.
type delivery struct {
	seq  uint16
	lost int
}

func newTestReorderer(firstSeq uint16) (*reorderer, *[]delivery) {
	var deliveries []delivery
	r := &reorderer{
		deliver: func(p *packet, lost int) { deliveries = append(deliveries, delivery{seq: p.seq, lost: lost}) },
		stats:   new(counters),
		wait:    defaultReorderWait,
		nextSeq: firstSeq,
	}
	return r, &deliveries
}

func TestShuffledPacketsComeOutOnceAndInSequence(t *testing.T) {
	const (
		firstSeq = 65500
		count    = 100
	)
	var want []delivery
	for i := range uint16(count) {
		want = append(want, delivery{seq: firstSeq + i})
	}
	for seed := range uint64(20) {
		r, got := newTestReorderer(firstSeq)
		for _, i := range rand.New(rand.NewPCG(seed, 0)).Perm(2 * count) {
			r.push(&packet{seq: firstSeq + uint16(i%count), arrival: epoch})
		}
		if duplicates := r.stats.duplicate.Load(); !slices.Equal(*got, want) || duplicates != count {
			t.Fatalf("seed %d: got %v and %d duplicates, want %v and %d", seed, *got, duplicates, want, count)
		}
	}
}

func TestEachGapIsGivenUpAfterItsOwnWait(t *testing.T) {
	r, got := newTestReorderer(0)
	r.push(&packet{seq: 2, arrival: atMillis(0)})
	r.push(&packet{seq: 4, arrival: atMillis(30)})
	all := []delivery{{seq: 2, lost: 2}, {seq: 4, lost: 1}}
	steps := []struct{ millis, delivered int }{
		{millis: 49, delivered: 0},
		{millis: 50, delivered: 1},
		{millis: 79, delivered: 1},
		{millis: 80, delivered: 2},
	}
	for _, step := range steps {
		r.expire(atMillis(step.millis))
		if want := all[:step.delivered]; !slices.Equal(*got, want) {
			t.Errorf("after %d ms, got %v, want %v", step.millis, *got, want)
		}
	}
}

func TestAGapIsGivenUpAtOnceWhenTheWindowIsFull(t *testing.T) {
	r, got := newTestReorderer(0)
	r.push(&packet{seq: 1, arrival: epoch})
	r.push(&packet{seq: reorderWindow - 1, arrival: epoch})
	if len(*got) != 0 {
		t.Errorf("within the window, got %v, want nothing", *got)
	}
	r.push(&packet{seq: reorderWindow, arrival: epoch})
	if want := []delivery{{seq: 1, lost: 1}}; !slices.Equal(*got, want) {
		t.Errorf("past the window, got %v, want %v", *got, want)
	}
}

func TestTheWaitGrowsByHalfForEachGapThatWasOnlyLate(t *testing.T) {
	r, _ := newTestReorderer(0)
	for _, want := range []time.Duration{75 * time.Millisecond, 112500 * time.Microsecond, 150 * time.Millisecond} {
		late := r.nextSeq
		r.push(&packet{seq: late + 2, arrival: epoch})
		r.flush()
		r.push(&packet{seq: late, arrival: epoch})
		r.push(&packet{seq: late + 1, arrival: epoch})
		if r.wait != want {
			t.Errorf("the wait is %v, want %v", r.wait, want)
		}
	}
}
