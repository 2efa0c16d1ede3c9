package admission

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/memregions"
	"example.org/mpsd/scheduler"
)

const (
	// JobOverhead is added to the cost of each hard job, to pay for dispatching it.
	JobOverhead = 40 * time.Microsecond

	minHardPeriod = 250 * time.Microsecond
	// maxHardCost is the longest job. A longer one could reach Linux's usual real-time limit by itself.
	maxHardCost = 500 * time.Millisecond
)

// hardTask is what one hard task has reserved.
type hardTask struct {
	timing scheduler.Hard
	lane   int
	bus    config.Size
}

// laneOrder says which lane a new hard task tries first.
type laneOrder uint8

const (
	leastLoadedFirst laneOrder = iota
	mostLoadedFirst
)

// Timing returns a task as its dispatcher schedules it, which is with [JobOverhead].
func Timing(h *config.Hard) scheduler.Hard {
	timing := h.Timing()
	timing.Cost += JobOverhead
	return timing
}

// SetAside reserves a task's memory. An error matches [ErrRefused].
func SetAside(memory *memregions.Regions, h *config.Hard) (*memregions.Block, error) {
	block, err := memory.SetAside(int64(h.Memory))
	if err != nil {
		return nil, Refusef("hard task %s is not admitted: it %w", h.Name, ExplainMemory(err))
	}
	return block, nil
}

// PlaceAll returns lanes for some new tasks that would let them all be admitted, once the tasks in the given slots have
// left. It reserves nothing. It spreads the tasks over the lanes if it can. Failing that it fills one lane after
// another, which fits some sets that spreading does not.
func (r *Reservations) PlaceAll(tasks []config.Hard, leaving ...int) (lanes []int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	present := r.tasks
	defer func() { r.tasks = present }()
	for _, how := range []laneOrder{leastLoadedFirst, mostLoadedFirst} {
		r.tasks = maps.Clone(present)
		for _, slot := range leaving {
			delete(r.tasks, slot)
		}
		if lanes, err = r.placeAll(tasks, how); err == nil {
			break
		}
	}
	return lanes, err
}

// placeAll begins with the tasks that are hardest to place: those that name a CPU, and then the heaviest. It gives them
// slots that no real task has.
func (r *Reservations) placeAll(tasks []config.Hard, how laneOrder) (lanes []int, err error) {
	difficulty := func(i int) float64 {
		if tasks[i].CPU != nil {
			return 2 // This is above any load.
		}
		return tasks[i].Timing().Load()
	}
	order := indexes(len(tasks))
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(difficulty(j), difficulty(i)) })

	lanes = make([]int, len(tasks))
	for _, i := range order {
		if lanes[i], err = r.addHard(config.MaxTasks+i, &tasks[i], how); err != nil {
			return nil, err
		}
	}
	return lanes, nil
}

// AddHard admits a task on the least loaded lane that can guarantee it. Streams do not stand in its way: if they no
// longer fit, the next [Reservations.Evict] refuses some.
func (r *Reservations) AddHard(slot int, h *config.Hard) (lane int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.addHard(slot, h, leastLoadedFirst)
}

func (r *Reservations) addHard(slot int, h *config.Hard, how laneOrder) (int, error) {
	lane, err := r.findLaneFor(h, how)
	if err != nil {
		return 0, fmt.Errorf("hard task %s is not admitted: %w", h.Name, err)
	}
	r.reserveHard(slot, h, lane)
	return lane, nil
}

func (r *Reservations) findLaneFor(h *config.Hard, how laneOrder) (int, error) {
	lanes := r.lanesByLoad()
	if how == mostLoadedFirst {
		slices.Reverse(lanes)
	}
	if h.CPU != nil {
		lanes = slices.DeleteFunc(lanes, func(lane int) bool { return r.cpus[lane] != *h.CPU })
	}
	if len(lanes) == 0 {
		return 0, fmt.Errorf("CPU %d is not one of the lanes %v", *h.CPU, r.cpus)
	}
	if h.Period.D() < minHardPeriod || h.Cost.D() > maxHardCost {
		return 0, fmt.Errorf("a live task needs a period of at least %v and a cost of at most %v",
			minHardPeriod, maxHardCost)
	}
	if err := r.checkBus(h.BusBandwidth, r.hardBusUse()); err != nil {
		return 0, err
	}

	var firstErr error
	for _, lane := range lanes {
		err := admitHard(append(r.hardOn(lane), Timing(h)), r.realtimeLimit)
		if err == nil {
			return lane, nil
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return 0, fmt.Errorf("on CPU %d, with %v a job for dispatching, %w; "+
		"lower a cost, lengthen a period or add a lane with --cpus", r.cpus[lanes[0]], JobOverhead, firstErr)
}

// RestoreHard records, with no test, the reservation of a task that is already running or has been placed.
func (r *Reservations) RestoreHard(slot int, h *config.Hard, lane int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.reserveHard(slot, h, lane)
}

func (r *Reservations) reserveHard(slot int, h *config.Hard, lane int) {
	r.tasks[slot] = hardTask{timing: Timing(h), lane: lane, bus: h.BusBandwidth}
}

// RemoveHard frees all that a task has reserved.
func (r *Reservations) RemoveHard(slot int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.tasks, slot)
}

// hardOn lists a lane's hard tasks in the order of their slots, so that sums of their loads always round alike.
func (r *Reservations) hardOn(lane int) (timings []scheduler.Hard) {
	for _, slot := range slices.Sorted(maps.Keys(r.tasks)) {
		if t := r.tasks[slot]; t.lane == lane {
			timings = append(timings, t.timing)
		}
	}
	return timings
}
