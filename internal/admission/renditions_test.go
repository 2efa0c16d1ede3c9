package admission

import (
	"slices"
	"testing"
	"time"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

// site is a lane with cameras whose main streams each take 10% of it, and whose substreams take 2%.
type site struct {
	*Reservations
	now     time.Duration
	cameras []Renditions
	// switches counts those of all cameras.
	switches int
}

func newSite() *site { return &site{Reservations: New([]int{0}, 0, rt.Limit{}), now: time.Hour} }

func (s *site) add(t *testing.T, count int, weight float64, floor scheduler.Quality) {
	const period = 100 * time.Millisecond
	for range count {
		main := scheduler.Stream{Cost: period/10 - frameOverhead, Period: period, Weight: weight, Floor: floor}
		sub := main
		sub.Cost = period/50 - frameOverhead
		slot := len(s.cameras)
		s.cameras = append(s.cameras, Renditions{Main: main, Sub: sub})
		s.Place(slot, Demand{Stream: main, Renditions: s.cameras[slot]})
		testkit.Must(t, s.Admit(slot))
	}
}

// run makes a choice every second, which the cameras carry out before the next. It returns the slots on main streams.
func (s *site) run(seconds int) (onMain []int) {
	for range seconds {
		s.now += time.Second
		for slot, wantsSub := range s.ChooseRenditions(s.now) {
			c := &s.cameras[slot]
			if c.OnSub != wantsSub {
				s.switches++
			}
			c.OnSub = wantsSub
			c.WantsSub = wantsSub
			s.Update(slot, Demand{Stream: c.wanted(), Renditions: *c})
		}
	}
	for slot, c := range s.cameras {
		if !c.OnSub {
			onMain = append(onMain, slot)
		}
	}
	return onMain
}

func TestAsManyCamerasRunOnTheirMainStreamsAsFit(t *testing.T) {
	s := newSite()
	s.add(t, 9, 0, scheduler.QualityReference)
	if got := s.run(1); len(got) != 9 {
		t.Errorf("%d of 9 run on their main streams, want all", len(got))
	}
	s.add(t, 16, 0, scheduler.QualityReference) // They are admitted only because their substreams count.
	if got := s.run(1); len(got) != 5 || len(s.Evict()) > 0 {
		t.Errorf("%d of 25 run on their main streams, want 5 and no eviction", len(got))
	}
	if s.switches = 0; len(s.run(100)) != 5 || s.switches > 0 {
		t.Errorf("a steady load gave %d switches", s.switches)
	}
}

func TestAHeavierCameraTakesTheMainStreamOfALighterOne(t *testing.T) {
	s := newSite()
	s.add(t, 24, 1, 0)
	s.run(1)
	s.add(t, 1, 2, 0)
	s.cameras[24].OnSub = true
	s.cameras[24].WantsSub = true
	s.Update(24, Demand{Stream: s.cameras[24].Sub, Renditions: s.cameras[24]})
	if got := s.run(1); len(got) != 4 {
		t.Errorf("%v run on their main streams, want room to be made first", got)
	}
	if got := s.run(1); len(got) != 5 || !slices.Contains(got, 24) {
		t.Errorf("%v run on their main streams, want 5 with the heavier one", got)
	}
}

func TestALoadThatSwingsDoesNotMakeCamerasFlap(t *testing.T) {
	s := newSite()
	s.add(t, 25, 0, 0)
	s.run(1)
	s.switches = 0
	for range 100 {
		s.SetReceiveLoad(0, 0.09)
		s.run(3)
		s.SetReceiveLoad(0, 0)
		s.run(3)
	}
	if s.switches > 20 {
		t.Errorf("200 swings gave %d switches, want at most 20", s.switches)
	}

	for slot := 10; slot < 25; slot++ {
		s.Update(slot, Demand{Stream: s.cameras[slot].wanted(), Stalled: true})
	}
	if got := slices.DeleteFunc(s.run(1), func(slot int) bool { return slot >= 10 }); len(got) < 6 {
		t.Errorf("after most of the load has gone, only %v run on their main streams", got)
	}
}
