// Package sim runs the scheduler of one CPU in virtual time.
package sim

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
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

// Hard is a hard task whose jobs all take their worst case. A sporadic one is
// triggered as often as it may be.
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

// Replay turns a frame log into streams. A frame that was not decoded has no
// measured cost, and gets the mean of its stream's frames of that type.
func Replay(log []report.Frame) ([]Stream, error) {
	if len(log) == 0 {
		return nil, errors.New("the frame log holds no frames")
	}
	log = slices.Clone(log)
	slices.SortStableFunc(log, func(a, b report.Frame) int { return cmp.Compare(a.Arrival, b.Arrival) })
	var streams []Stream
	for _, f := range log {
		i := slices.IndexFunc(streams, func(s Stream) bool { return s.Name == f.Stream })
		if i < 0 {
			i, streams = len(streams), append(streams, Stream{Name: f.Stream})
		}
		f.Arrival, f.Deadline = f.Arrival-log[0].Arrival, f.Deadline-log[0].Arrival
		streams[i].Recorded = append(streams[i].Recorded, f)
	}
	for i := range streams {
		if err := streams[i].fitRecorded(); err != nil {
			return nil, fmt.Errorf("stream %s: %w", streams[i].Name, err)
		}
	}
	return streams, nil
}

func (s *Stream) fitRecorded() error {
	var sum, count [256]time.Duration // by type
	var periods []time.Duration
	var all time.Duration
	for _, f := range s.Recorded {
		if f.Cost > 0 {
			sum[f.Type], count[f.Type], all = sum[f.Type]+f.Cost, count[f.Type]+1, all+f.Cost
			periods = append(periods, f.Deadline-f.Arrival)
		}
	}
	if len(periods) == 0 {
		return errors.New("no frame was decoded, so there is no cost to replay")
	}
	slices.Sort(periods)
	s.Period, s.Phase = periods[len(periods)/2], s.Recorded[0].Arrival
	if s.Period <= 0 {
		return errors.New("deadlines do not come after arrivals")
	}
	for i := range s.Recorded {
		f := &s.Recorded[i]
		switch {
		case f.Cost > 0:
		case count[f.Type] > 0:
			f.Cost = sum[f.Type] / count[f.Type]
		default:
			f.Cost = all / time.Duration(len(periods))
		}
	}
	s.setShares(len(s.Recorded), func(i int) (byte, time.Duration) { return s.Recorded[i].Type, s.Recorded[i].Cost })
	return nil
}

// setShares sets the mean cost and its shares from n frames.
func (s *Stream) setShares(n int, frame func(int) (typ byte, cost time.Duration)) {
	var all, key, disposable time.Duration
	for i := range n {
		typ, cost := frame(i)
		all += cost
		switch kindOf(typ) {
		case scheduler.Key:
			key += cost
		case scheduler.Disposable:
			disposable += cost
		}
	}
	s.Cost = all / time.Duration(n)
	s.KeyShare, s.DisposableShare = float64(key)/float64(all), float64(disposable)/float64(all)
}

func kindOf(typ byte) scheduler.Kind {
	switch typ {
	case 'I':
		return scheduler.Key
	case 'P':
		return scheduler.Reference
	}
	return scheduler.Disposable
}

func (s *Stream) typeAt(i int) byte {
	if s.Pattern == "" {
		return 0
	}
	return s.Pattern[i%len(s.Pattern)]
}

// arrival returns the release time of frame i, or Never.
func (s *Stream) arrival(i int) time.Duration {
	switch {
	case s.Recorded == nil:
		return s.Phase + time.Duration(i)*s.Period
	case i < len(s.Recorded):
		return s.Recorded[i].Arrival
	}
	return scheduler.Never
}

// frame returns frame i. Frames must be asked for in order.
func (s *Stream) frame(i int, opt *Options, random *rand.Rand) report.Frame {
	f := report.Frame{Stream: s.Name, Type: s.typeAt(i), Arrival: s.arrival(i), Cost: s.Cost}
	f.Timestamp = int64(f.Arrival * 9 / (time.Second / 10000))
	switch {
	case s.Recorded != nil:
		r := &s.Recorded[i]
		f.Timestamp, f.Type, f.Bytes, f.Cost = r.Timestamp, r.Type, r.Bytes, r.Cost
	case i < len(s.Costs):
		f.Cost = s.Costs[i]
	case !opt.Fixed:
		// The paper draws from 1 ms to 2C-1 ms, which needs C above 1 ms.
		least := time.Millisecond
		if s.Cost <= least {
			least = s.Cost / 4
		}
		f.Cost = least + time.Duration(random.Float64()*float64(2*(s.Cost-least)))
	}
	f.Cost = max(time.Duration(float64(f.Cost)*cmp.Or(opt.Scale, 1)), 1)
	f.Deadline = f.Arrival + s.Period
	return f
}
