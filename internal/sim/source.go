package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

// source makes the frames of one stream in one run, and holds them until they are decoded or shed.
type source struct {
	stream *Stream
	opt    *Options
	// random is the stream's own generator, so that its costs depend neither on the policy nor on other streams.
	random *rand.Rand
	// meter predicts costs for a recorded stream, whose frame sizes tell something. For any other it is nil.
	meter *scheduler.Meter

	// released counts the frames so far.
	released int
	// nextArrival is when the next frame arrives, or Never.
	nextArrival time.Duration
	// waiting mirrors the scheduler's queue for the stream.
	waiting []waitingFrame
	age     report.AgeClock
}

// waitingFrame is a frame with its true cost, which the scheduler does not know.
type waitingFrame struct {
	report.Frame
	seq       uint64
	remaining time.Duration
}

func newSource(id int, stream *Stream, opt *Options) source {
	src := source{
		stream:      stream,
		opt:         opt,
		random:      rand.New(rand.NewPCG(opt.Seed, uint64(id))),
		nextArrival: stream.arrival(0),
	}
	if stream.Recorded != nil {
		src.meter = new(scheduler.Meter)
	}
	return src
}

// release adds the next frame to those waiting, and returns what the scheduler may know of it.
func (src *source) release() scheduler.Frame {
	f := src.makeFrame(src.released)
	seq := uint64(src.released)
	src.waiting = append(src.waiting, waitingFrame{Frame: f, seq: seq, remaining: f.Cost})
	src.released++
	src.nextArrival = src.stream.arrival(src.released)

	kind := kindOf(f.Type)
	predicted := src.stream.Cost
	if src.meter != nil {
		src.meter.Arrive(time.Duration(seq)*src.stream.Period, f.Arrival, kind, f.Bytes)
		predicted = src.meter.Predict(kind, f.Bytes)
	}
	return scheduler.Frame{Seq: seq, Release: f.Arrival, Cost: predicted, Kind: kind}
}

// estimate returns what a live run would tell the scheduler of a recorded stream by now. Shedding goes by such recent
// figures. With none, the means of the whole log hold throughout, as a declared cost would.
func (src *source) estimate() (estimate scheduler.Stream, ok bool) {
	if src.meter == nil || src.opt.MaxAge == 0 || !src.meter.Settled() {
		return scheduler.Stream{}, false
	}
	estimate = src.meter.Stream()
	estimate.Weight = src.stream.Weight
	estimate.Floor = src.stream.Floor
	return estimate, true
}

// makeFrame returns frame i. Frames must be asked for in order, because each may take a random number.
func (src *source) makeFrame(i int) report.Frame {
	s := src.stream
	arrival := s.arrival(i)
	f := report.Frame{Stream: s.Name, Arrival: arrival, Deadline: arrival + s.Period}
	if s.Recorded != nil {
		recorded := &s.Recorded[i]
		f.Timestamp = recorded.Timestamp
		f.Type = recorded.Type
		f.Bytes = recorded.Bytes
		f.Cost = recorded.Cost
	} else {
		f.Timestamp = rtpTimestamp(arrival)
		f.Type = s.typeAt(i)
		f.Cost = src.syntheticCost(i)
	}
	scaled := time.Duration(float64(f.Cost) * cmp.Or(src.opt.Scale, 1))
	f.Cost = max(scaled, time.Nanosecond)
	return f
}

// syntheticCost returns the true cost of frame i of a stream that was not recorded.
func (src *source) syntheticCost(i int) time.Duration {
	s := src.stream
	if i < len(s.Costs) {
		return s.Costs[i]
	}
	if src.opt.Fixed {
		return s.Cost
	}
	// The paper draws uniformly from 1 ms to 2C-1 ms, which needs a mean C above 1 ms.
	least := time.Millisecond
	if s.Cost <= least {
		least = s.Cost / 4
	}
	spread := 2 * (s.Cost - least)
	return least + time.Duration(src.random.Float64()*float64(spread))
}

// finishFirst removes the first waiting frame, and returns it as decoded at now.
func (src *source) finishFirst(now time.Duration) report.Frame {
	f := src.waiting[0].Frame
	src.waiting = src.waiting[1:]
	f.Finish = now
	if src.meter != nil {
		src.meter.Observe(kindOf(f.Type), f.Bytes, f.Cost)
	}
	return f
}

// drop removes a waiting frame, and returns it as shed.
func (src *source) drop(seq uint64, why scheduler.Reason) report.Frame {
	i := slices.IndexFunc(src.waiting, func(f waitingFrame) bool { return f.seq == seq })
	f := src.waiting[i].Frame
	src.waiting = slices.Delete(src.waiting, i, i+1)
	f.Outcome = report.Shed(why)
	return f
}

// rtpTimestamp converts a time to the 90 kHz clock of RTP video. It counts 9 ticks in 100 µs, because multiplying
// nanoseconds by 90000 would overflow after about a day.
func rtpTimestamp(t time.Duration) int64 { return int64(t * 9 / (100 * time.Microsecond)) }
