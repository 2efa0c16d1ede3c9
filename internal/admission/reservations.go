// Package admission keeps the books of a live run: which lane each task and
// stream is on, and how much of its CPU and of the bus is spoken for.
package admission

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/scheduler"
)

const (
	// JobOverhead is added to the cost of each hard job, for dispatching it.
	JobOverhead = 40 * time.Microsecond

	minHardPeriod = 250 * time.Microsecond
	maxHardCost   = 500 * time.Millisecond // a longer job could pass 95% of a second by itself
)

// Reservations is not safe for concurrent use.
type Reservations struct {
	cpus    []int
	bus     config.Size // bytes a second; 0 is unlimited
	receive []float64   // the load of each lane's receiver
	tasks   map[int]task
	streams map[int]*stream
	serial  int
}

type task struct {
	timing scheduler.Hard
	lane   int
	bus    config.Size
}

// New returns empty books for lanes on the given CPUs.
func New(cpus []int, bus config.Size) *Reservations {
	return &Reservations{cpus: cpus, bus: bus, receive: make([]float64, len(cpus)), tasks: map[int]task{}, streams: map[int]*stream{}}
}

// Timing returns a task as its dispatcher schedules it.
func Timing(h *config.Hard) scheduler.Hard {
	t := h.Timing()
	t.Cost += JobOverhead
	return t
}

// PlaceAll admits the tasks of a configuration, with their indexes as IDs, and
// returns their lanes. It spreads them by load, the heaviest first, and failing
// that packs them.
func (r *Reservations) PlaceAll(tasks []config.Hard) (lanes []int, err error) {
	order := make([]int, len(tasks))
	for i := range order {
		order[i] = i
	}
	rank := func(i int) float64 {
		if tasks[i].CPU != nil {
			return 2
		}
		return tasks[i].Timing().Load()
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(rank(j), rank(i)) })
	lanes = make([]int, len(tasks))
	for _, pack := range []bool{false, true} {
		clear(r.tasks)
		for _, i := range order {
			if lanes[i], err = r.addHard(i, &tasks[i], pack); err != nil {
				break
			}
		}
		if err == nil {
			break
		}
	}
	return lanes, err
}

// AddHard admits a task on the least loaded lane that can guarantee it. It takes
// its CPU and bus from the streams if it must: see [Reservations.Evict].
func (r *Reservations) AddHard(id int, h *config.Hard) (lane int, err error) {
	return r.addHard(id, h, false)
}

func (r *Reservations) addHard(id int, h *config.Hard, pack bool) (int, error) {
	lanes := r.byLoad()
	if pack {
		slices.Reverse(lanes)
	}
	if h.CPU != nil {
		lanes = slices.DeleteFunc(lanes, func(lane int) bool { return r.cpus[lane] != *h.CPU })
	}
	hardBus, _ := r.busUse(-1)
	var err error
	switch {
	case len(lanes) == 0:
		err = fmt.Errorf("CPU %d is not one of the lanes %v", *h.CPU, r.cpus)
	case h.Period.D() < minHardPeriod || h.Cost.D() > maxHardCost:
		err = fmt.Errorf("a live task needs a period of at least %v and a cost of at most %v", minHardPeriod, maxHardCost)
	case r.bus > 0 && hardBus+h.BusBandwidth > r.bus:
		err = r.busError(h.BusBandwidth, hardBus)
	default:
		for _, lane := range lanes {
			why := admitHard(append(r.hardOn(lane), Timing(h)))
			if why == nil {
				r.RestoreHard(id, h, lane)
				return lane, nil
			}
			err = cmp.Or(err, fmt.Errorf("on CPU %d, with %v a job for dispatching, %w; lower a cost, lengthen a period or add a lane with --cpus", r.cpus[lane], JobOverhead, why))
		}
	}
	return 0, fmt.Errorf("hard task %s is not admitted: %w", h.Name, err)
}

// RestoreHard books a task that is already running.
func (r *Reservations) RestoreHard(id int, h *config.Hard, lane int) {
	r.tasks[id] = task{Timing(h), lane, h.BusBandwidth}
}

// RemoveHard frees a task's share.
func (r *Reservations) RemoveHard(id int) { delete(r.tasks, id) }

// SetReceiveLoad records the fraction of a lane that goes to receiving packets.
func (r *Reservations) SetReceiveLoad(lane int, load float64) { r.receive[lane] = min(max(load, 0), 1) }

// ReceiveLoad returns it.
func (r *Reservations) ReceiveLoad(lane int) float64 { return r.receive[lane] }

func (r *Reservations) hardOn(lane int) (timings []scheduler.Hard) {
	for _, id := range slices.Sorted(maps.Keys(r.tasks)) {
		if t := r.tasks[id]; t.lane == lane {
			timings = append(timings, t.timing)
		}
	}
	return timings
}

// Loads returns the fraction of each lane that is asked for, at full quality.
func (r *Reservations) Loads() []float64 {
	loads := slices.Clone(r.receive)
	for _, t := range r.tasks {
		loads[t.lane] += t.timing.Load()
	}
	for _, s := range r.streams {
		for lane := range loads {
			if part, ok := r.partOn(s, lane); ok {
				loads[lane] += s.placementLoad(part)
			}
		}
	}
	return loads
}

// byLoad lists the lanes, the least loaded first.
func (r *Reservations) byLoad() []int {
	loads, lanes := r.Loads(), make([]int, len(r.cpus))
	for i := range lanes {
		lanes[i] = i
	}
	slices.SortStableFunc(lanes, func(i, j int) int { return cmp.Compare(loads[i], loads[j]) })
	return lanes
}

// busUse sums the bus bandwidth of the tasks, and of the streams but one.
func (r *Reservations) busUse(except int) (hard, media config.Size) {
	for _, t := range r.tasks {
		hard += t.bus
	}
	for id, s := range r.streams {
		if id != except && s.state != refused {
			media += s.Bus
		}
	}
	return hard, media
}

func (r *Reservations) busError(need, used config.Size) error {
	return fmt.Errorf("it needs %v/s of bus bandwidth, but only %v/s of %v/s is free: raise --bus-bandwidth, or send smaller or fewer pictures",
		need, max(r.bus-used, 0), r.bus)
}
