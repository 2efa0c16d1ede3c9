package pipeline

import (
	"cmp"
	"math"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

// spread is the number of lanes that share the stream's cost.
func (s *stream) spread() time.Duration {
	return time.Duration(admission.Spread(s.cfg.Threads, len(s.p.lanes)))
}

// figures returns the stream as measured, or failing that as declared or guessed.
func (s *stream) figures() scheduler.Stream {
	figures := s.meter.Stream()
	figures.Weight, figures.Floor = s.cfg.Weight, s.cfg.MinQuality
	if s.cfg.Cost > 0 && !s.meter.Settled() {
		figures.Cost, figures.Period = s.cfg.Cost.D(), s.cfg.Period.D()
	}
	figures.Cost = cmp.Or(figures.Cost, figures.Period/50)
	return figures
}

// tell keeps the dispatcher's figures for the stream within 1% of the meter's.
func (s *stream) tell() {
	now := s.figures()
	now.Cost /= s.spread()
	differs := func(a, b time.Duration) bool { return (a - b).Abs() > b/100 }
	if s.lane != nil && (differs(now.Cost, s.told.Cost) || differs(now.Period, s.told.Period) ||
		math.Abs(now.KeyShare-s.told.KeyShare)+math.Abs(now.DisposableShare-s.told.DisposableShare) > 0.01) {
		s.told = now
		s.lane.put(&shm.Message{Op: shm.SetStream, ID: int16(s.id), Stream: now})
	}
}
