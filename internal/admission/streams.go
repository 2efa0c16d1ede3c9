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
func (r *Reservations) partOn(s *stream, lane int) (part scheduler.Stream, ok bool) {
	spread := Spread(s.Threads, len(r.cpus))
	part = s.Stream
	part.Cost /= time.Duration(spread)
	return part, s.state != refused && (lane-s.lane+len(r.cpus))%len(r.cpus) < spread
}

func (s *stream) placementLoad(part scheduler.Stream) float64 {
	if part.Period == 0 || s.state == probing && part.Cost == 0 {
		return unmeasuredLoad
	}
	return part.Load(scheduler.QualityFull)
}

// Place puts a new stream on the least loaded lane, to be measured.
func (r *Reservations) Place(id int, d Demand) (lane int) {
	r.streams[id] = &stream{Demand: d, id: id, lane: r.byLoad()[0]}
	return r.streams[id].lane
}

// Update records what a stream needs now.
func (r *Reservations) Update(id int, d Demand) { r.streams[id].Demand = d }

// Remove frees a stream's share.
func (r *Reservations) Remove(id int) { delete(r.streams, id) }

// Probe books the bus for a stream with a new picture format, whose cost has
// yet to be measured.
func (r *Reservations) Probe(id int, bus config.Size) error {
	s := r.streams[id]
	s.Bus, s.state = bus, probing
	err := r.checkBus(s)
	if err != nil {
		s.state = refused
	}
	return err
}

// Refuse frees the share of a stream that is refused for another resource.
func (r *Reservations) Refuse(id int) { r.streams[id].state = refused }

// Lane returns the lane that a stream belongs on.
func (r *Reservations) Lane(id int) int { return r.streams[id].lane }

func (r *Reservations) checkBus(s *stream) error {
	if hard, media := r.busUse(s.id); r.bus > 0 && hard+media+s.Bus > r.bus {
		return r.busError(s.Bus, hard+media)
	}
	return nil
}

// Admit gives a stream its CPU and its bus, or neither. It stays on its lane if
// its least acceptable quality fits there, or else moves to one where it does.
func (r *Reservations) Admit(id int) error {
	s := r.streams[id]
	r.serial++
	home := s.lane
	s.state, s.serial = admitted, r.serial
	err := r.checkBus(s)
	if err == nil {
		for _, s.lane = range append([]int{home}, r.byLoad()...) {
			why := r.checkLanes(s)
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
func (r *Reservations) checkLanes(s *stream) error {
	for lane := range r.cpus {
		if _, ok := r.partOn(s, lane); ok {
			if err := r.checkLane(lane); err != nil {
				return fmt.Errorf("on CPU %d %w", r.cpus[lane], err)
			}
		}
	}
	return nil
}

func (r *Reservations) checkLane(lane int) error {
	_, parts := r.admittedOn(lane)
	return scheduler.Admit(r.hardOn(lane), parts, 1-r.receive[lane])
}

// admittedOn lists a lane's streams in the order of their admission.
func (r *Reservations) admittedOn(lane int) (streams []*stream, parts []scheduler.Stream) {
	for _, s := range r.streams {
		if _, ok := r.partOn(s, lane); ok && s.state == admitted && s.Stream.Period > 0 {
			streams = append(streams, s)
		}
	}
	slices.SortFunc(streams, func(x, y *stream) int { return x.serial - y.serial })
	for _, s := range streams {
		part, _ := r.partOn(s, lane)
		parts = append(parts, part)
	}
	return streams, parts
}

// Evict puts the newest streams through admission again wherever a new hard
// task, or dearer frames, leave too little. It returns those now refused.
func (r *Reservations) Evict() map[int]error {
	evicted := map[int]error{}
	for lane := range r.cpus {
		streams, _ := r.admittedOn(lane)
		for _, s := range slices.Backward(streams) {
			if r.checkLane(lane) == nil && r.checkBus(s) == nil {
				break
			}
			if err := r.Admit(s.id); err != nil {
				evicted[s.id] = err
			}
		}
	}
	return evicted
}

// Balance moves at most one stream from the most loaded lane to the least, and
// reports whether it did.
func (r *Reservations) Balance() bool {
	loads, order := r.Loads(), r.byLoad()
	from, to := order[len(order)-1], order[0]
	if loads[from] < crowded {
		return false
	}
	var best *stream
	bestPeak := loads[from] - worthMoving
	streams, parts := r.admittedOn(from)
	for i, s := range streams {
		load := parts[i].Load(scheduler.QualityFull)
		if peak := max(loads[from]-load, loads[to]+load); peak < bestPeak && Spread(s.Threads, len(r.cpus)) == 1 {
			s.lane = to
			if r.checkLane(to) == nil {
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
func (r *Reservations) Offers() map[int]scheduler.Quality {
	offers := map[int]scheduler.Quality{}
	for lane := range r.cpus {
		streams, parts := r.admittedOn(lane)
		for i, q := range scheduler.Offer(r.hardOn(lane), parts, 1-r.receive[lane]) {
			if other, ok := offers[streams[i].id]; !ok || q < other {
				offers[streams[i].id] = q
			}
		}
	}
	return offers
}
