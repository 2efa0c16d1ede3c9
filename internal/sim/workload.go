package sim

import (
	"slices"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

// Workload is a set of tasks for one CPU.
type Workload struct {
	Hard    []Hard
	Streams []Stream
}

// HardLoad is the fraction of the CPU that the hard tasks need.
func (w *Workload) HardLoad() float64 {
	var load float64
	for _, h := range w.Hard {
		load += h.Load()
	}
	return load
}

// Load is the sum in the paper's equation 1.
func (w *Workload) Load() float64 {
	load := w.HardLoad()
	for _, s := range w.Streams {
		load += s.Load(scheduler.QualityFull)
	}
	return load
}

// Hard is a hard task. A sporadic one is triggered as often as it may be.
type Hard struct {
	Name string
	scheduler.Hard
}

// Stream is a multimedia task.
type Stream struct {
	Name string
	scheduler.Stream

	// Pattern gives the types of a group of pictures in decoding order, such
	// as "IPBB". With none, no frame depends on another.
	Pattern string
	// Costs are the true costs of the first frames. Later ones are drawn.
	Costs []time.Duration
	// Recorded, if not nil, holds all the frames there are.
	Recorded []report.Frame
}

// indexByName returns the index of the stream with this name, or -1.
func indexByName(streams []Stream, name string) int {
	return slices.IndexFunc(streams, func(s Stream) bool { return s.Name == name })
}

// typeAt returns the picture type that the pattern gives frame i, or 0 if there is no pattern.
func (s *Stream) typeAt(i int) byte {
	if s.Pattern == "" {
		return 0
	}
	return s.Pattern[i%len(s.Pattern)]
}

// arrival returns the release time of frame i, or Never if the recording has ended.
func (s *Stream) arrival(i int) time.Duration {
	switch {
	case s.Recorded == nil:
		return s.Phase + time.Duration(i)*s.Period
	case i < len(s.Recorded):
		return s.Recorded[i].Arrival
	}
	return scheduler.Never
}

// setSharesFromPattern sets the shares of the stream's cost, given that frames of every type cost the same on average.
func (s *Stream) setSharesFromPattern() {
	var mix costMix
	for i := range max(len(s.Pattern), 1) {
		mix.add(s.typeAt(i), s.Cost)
	}
	mix.applyTo(&s.Stream)
}

// costMix adds up the costs of frames by their kind.
type costMix struct {
	frames     int
	total      time.Duration
	key        time.Duration
	disposable time.Duration
}

func (m *costMix) add(pictureType byte, cost time.Duration) {
	m.frames++
	m.total += cost
	switch kindOf(pictureType) {
	case scheduler.Key:
		m.key += cost
	case scheduler.Disposable:
		m.disposable += cost
	}
}

// applyTo sets the mean cost of a stream and its shares. The total must be above zero.
func (m *costMix) applyTo(s *scheduler.Stream) {
	s.Cost = m.total / time.Duration(m.frames)
	s.KeyShare = float64(m.key) / float64(m.total)
	s.DisposableShare = float64(m.disposable) / float64(m.total)
}

// kindOf takes a B-frame, or a frame of unknown type, as one that no other depends on.
func kindOf(pictureType byte) scheduler.Kind {
	switch pictureType {
	case 'I':
		return scheduler.Key
	case 'P':
		return scheduler.Reference
	}
	return scheduler.Disposable
}
