package admission

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/scheduler"
)

const (
	unmeasuredLoad = 0.05 // so that streams which start together are spread out
	crowded        = 0.8  // a lane this loaded gives up a stream, if another has room
	worthMoving    = 0.05 // the least gain in load that pays for a cold cache
)

// Demand is what a stream needs.
type Demand struct {
	Stream  scheduler.Stream // with the cost of all its threads; zero if unknown
	Threads int
	Bus     config.Size // bytes a second
}

type state uint8

const (
	probing state = iota // it runs in spare time, to be measured
	admitted
	refused
)

type stream struct {
	Demand
	id, lane int
	state    state
	serial   int // of its admission
}

// Spread returns how many of the lanes a stream with the given threads uses.
func Spread(threads, lanes int) int { return min(max(threads, 1), lanes) }

// partOn returns what a stream needs of a lane. One with several threads uses
// its own lane and those after it, in equal parts.
func (b *Books) partOn(s *stream, lane int) (part scheduler.Stream, ok bool) {
	spread := Spread(s.Threads, len(b.cpus))
	part = s.Stream
	part.Cost /= time.Duration(spread)
	return part, s.state != refused && (lane-s.lane+len(b.cpus))%len(b.cpus) < spread
}

func (s *stream) placementLoad(part scheduler.Stream) float64 {
	if part.Period == 0 || s.state == probing && part.Cost == 0 {
		return unmeasuredLoad
	}
	return part.Load(scheduler.QualityFull)
}

// Place puts a new stream on the least loaded lane, to be measured.
func (b *Books) Place(id int, d Demand) (lane int) {
	b.streams[id] = &stream{Demand: d, id: id, lane: b.byLoad()[0]}
	return b.streams[id].lane
}

// Update records what a stream needs now.
func (b *Books) Update(id int, d Demand) { b.streams[id].Demand = d }

// Remove frees a stream's share.
func (b *Books) Remove(id int) { delete(b.streams, id) }

// Probe books the bus for a stream with a new picture format, whose cost has
// yet to be measured.
func (b *Books) Probe(id int, bus config.Size) error {
	s := b.streams[id]
	s.Bus, s.state = bus, probing
	err := b.checkBus(s)
	if err != nil {
		s.state = refused
	}
	return err
}

// Refuse frees the share of a stream that is refused for another resource.
func (b *Books) Refuse(id int) { b.streams[id].state = refused }

// Lane returns the lane that a stream belongs on.
func (b *Books) Lane(id int) int { return b.streams[id].lane }

func (b *Books) checkBus(s *stream) error {
	if hard, media := b.busUse(s.id); b.bus > 0 && hard+media+s.Bus > b.bus {
		return b.busError(s.Bus, hard+media)
	}
	return nil
}

// Admit gives a stream its CPU and its bus, or neither. It stays on its lane if
// its least acceptable quality fits there, or else moves to one where it does.
func (b *Books) Admit(id int) error {
	s := b.streams[id]
	b.serial++
	home := s.lane
	s.state, s.serial = admitted, b.serial
	err := b.checkBus(s)
	if err == nil {
		for _, s.lane = range append([]int{home}, b.byLoad()...) {
			why := b.checkLanes(s)
			if why == nil {
				return nil
			}
			err = cmp.Or(err, fmt.Errorf("it needs %.1f%% of a CPU for quality %q; with it, %w: lower min_quality, or add a lane with --cpus",
				100*s.Stream.Load(s.Stream.Floor), s.Stream.Floor, why))
		}
	}
	s.lane, s.state = home, refused
	return err
}

// checkLanes applies equation 1 to the lanes that a stream uses.
func (b *Books) checkLanes(s *stream) error {
	for lane := range b.cpus {
		if _, ok := b.partOn(s, lane); ok {
			if err := b.checkLane(lane); err != nil {
				return fmt.Errorf("on CPU %d %w", b.cpus[lane], err)
			}
		}
	}
	return nil
}

func (b *Books) checkLane(lane int) error {
	_, parts := b.admittedOn(lane)
	return scheduler.Admit(b.hardOn(lane), parts, 1-b.receive[lane])
}

// admittedOn lists a lane's streams in the order of their admission.
func (b *Books) admittedOn(lane int) (streams []*stream, parts []scheduler.Stream) {
	for _, s := range b.streams {
		if _, ok := b.partOn(s, lane); ok && s.state == admitted && s.Stream.Period > 0 {
			streams = append(streams, s)
		}
	}
	slices.SortFunc(streams, func(x, y *stream) int { return x.serial - y.serial })
	for _, s := range streams {
		part, _ := b.partOn(s, lane)
		parts = append(parts, part)
	}
	return streams, parts
}

// Evict puts the newest streams through admission again wherever a new hard
// task, or dearer frames, leave too little. It returns those now refused.
func (b *Books) Evict() map[int]error {
	evicted := map[int]error{}
	for lane := range b.cpus {
		streams, _ := b.admittedOn(lane)
		for _, s := range slices.Backward(streams) {
			if b.checkLane(lane) == nil && b.checkBus(s) == nil {
				break
			}
			if err := b.Admit(s.id); err != nil {
				evicted[s.id] = err
			}
		}
	}
	return evicted
}

// Balance moves at most one stream from the most loaded lane to the least, and
// reports whether it did.
func (b *Books) Balance() bool {
	loads, order := b.Loads(), b.byLoad()
	from, to := order[len(order)-1], order[0]
	if loads[from] < crowded {
		return false
	}
	var best *stream
	bestPeak := loads[from] - worthMoving
	streams, parts := b.admittedOn(from)
	for i, s := range streams {
		load := parts[i].Load(scheduler.QualityFull)
		if peak := max(loads[from]-load, loads[to]+load); peak < bestPeak && Spread(s.Threads, len(b.cpus)) == 1 {
			s.lane = to
			if b.checkLane(to) == nil {
				best, bestPeak = s, peak
			}
			s.lane = from
		}
	}
	if best != nil {
		best.lane = to
	}
	return best != nil
}

// Offers returns the quality that each admitted stream can expect.
func (b *Books) Offers() map[int]scheduler.Quality {
	offers := map[int]scheduler.Quality{}
	for lane := range b.cpus {
		streams, parts := b.admittedOn(lane)
		for i, q := range scheduler.Offer(b.hardOn(lane), parts, 1-b.receive[lane]) {
			if other, ok := offers[streams[i].id]; !ok || q < other {
				offers[streams[i].id] = q
			}
		}
	}
	return offers
}
