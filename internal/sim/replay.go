package sim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.org/mpsd/internal/report"
)

// Replay turns a frame log into streams, with times that count from its first arrival. A frame that was not decoded
// has no measured cost, and gets the mean of its stream's frames of that type. Replay sorts log in place.
func Replay(log []report.Frame) ([]Stream, error) {
	if len(log) == 0 {
		return nil, errors.New("the frame log holds no frames")
	}
	slices.SortStableFunc(log, func(a, b report.Frame) int { return cmp.Compare(a.Arrival, b.Arrival) })
	streams := splitByStream(log)
	for i := range streams {
		if err := streams[i].fitRecorded(); err != nil {
			return nil, fmt.Errorf("stream %s: %w", streams[i].Name, err)
		}
	}
	return streams, nil
}

// splitByStream returns the streams of a sorted log, in the order of their first arrivals. A log may hold millions of
// frames, so each stream's list is made at its final size.
func splitByStream(log []report.Frame) []Stream {
	counts := map[string]int{}
	for _, f := range log {
		counts[f.Stream]++
	}
	var streams []Stream
	indexes := map[string]int{}
	origin := log[0].Arrival
	for _, f := range log {
		i, known := indexes[f.Stream]
		if !known {
			i = len(streams)
			indexes[f.Stream] = i
			streams = append(streams, Stream{Name: f.Stream, Recorded: make([]report.Frame, 0, counts[f.Stream])})
		}
		f.Arrival -= origin
		f.Deadline -= origin
		streams[i].Recorded = append(streams[i].Recorded, f)
	}
	return streams
}

// fitRecorded derives the stream's timing and costs from its recorded frames.
func (s *Stream) fitRecorded() error {
	period, err := medianPeriod(s.Recorded)
	if err != nil {
		return err
	}
	s.Period = period
	s.Phase = s.Recorded[0].Arrival

	fillMissingCosts(s.Recorded)
	var mix costMix
	for _, f := range s.Recorded {
		mix.add(f.Type, f.Cost)
	}
	mix.applyTo(&s.Stream)
	return nil
}

// medianPeriod returns the median time from arrival to deadline, over the frames that have a cost.
func medianPeriod(frames []report.Frame) (time.Duration, error) {
	var periods []time.Duration
	for _, f := range frames {
		if f.Cost > 0 {
			periods = append(periods, f.Deadline-f.Arrival)
		}
	}
	if len(periods) == 0 {
		return 0, errors.New("no frame was decoded, so there is no cost to replay")
	}
	slices.Sort(periods)
	median := periods[len(periods)/2]
	if median <= 0 {
		return 0, errors.New("deadlines do not come after arrivals")
	}
	return median, nil
}

// fillMissingCosts gives each frame that has no cost the mean of its type, or else the mean of all types. At least
// one frame must have a cost.
func fillMissingCosts(frames []report.Frame) {
	var all meanCost
	var byType [256]meanCost
	for _, f := range frames {
		if f.Cost > 0 {
			all.add(f.Cost)
			byType[f.Type].add(f.Cost)
		}
	}
	for i := range frames {
		f := &frames[i]
		if f.Cost > 0 {
			continue
		}
		if sameType := byType[f.Type]; sameType.count > 0 {
			f.Cost = sameType.value()
		} else {
			f.Cost = all.value()
		}
	}
}

type meanCost struct {
	sum   time.Duration
	count int
}

func (m *meanCost) add(cost time.Duration) {
	m.sum += cost
	m.count++
}

func (m *meanCost) value() time.Duration { return m.sum / time.Duration(m.count) }
