package admission

import "example.org/mpsd/scheduler"

// Spare time is what the hard tasks have reserved and do not use. A stream may run on it, unless it has a promise.

// isPromised reports whether the least quality must fit beside the worst case of the hard tasks.
func (d *Demand) isPromised() bool { return d.Stream.Floor >= scheduler.QualityReference }

// SetHardUse records the fraction of a lane that its hard jobs really take. A fall counts only by degrees, so that
// streams are not admitted in a lull and evicted after it.
func (r *Reservations) SetHardUse(lane int, use float64) {
	const keep = 0.7
	r.mu.Lock()
	defer r.mu.Unlock()
	r.hardUses[lane] = max(use, keep*r.hardUse(lane))
}

func (r *Reservations) hardUse(lane int) float64 { return min(r.hardUses[lane], r.hardLoad(lane)) }

// hardLoad returns what a lane's hard tasks have declared.
func (r *Reservations) hardLoad(lane int) (load float64) {
	for _, timing := range r.hardOn(lane) {
		load += timing.Load()
	}
	return load
}

// room returns the fraction of a lane that is there for streams at present.
func (r *Reservations) room(lane int) float64 { return max(1-r.receiveLoads[lane]-r.hardUse(lane), 0) }

// spareOn returns the streams that are on a lane's spare time. What the worst case leaves goes to the streams in the
// order of their admission, and these are the ones that it does not reach.
func (r *Reservations) spareOn(lane int) map[*stream]bool {
	spare := map[*stream]bool{}
	left := 1 - r.receiveLoads[lane] - r.hardLoad(lane)
	streams, parts := r.guaranteedOn(lane)
	for i, s := range streams {
		if load := parts[i].Load(parts[i].Floor); load <= left || s.isPromised() {
			left -= load
		} else {
			spare[s] = true
		}
	}
	return spare
}

// OnSpareTime returns the slots of the streams that are admitted only because there is spare time.
func (r *Reservations) OnSpareTime() map[int]bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	slots := map[int]bool{}
	for lane := range r.cpus {
		for s := range r.spareOn(lane) {
			slots[s.slot] = true
		}
	}
	return slots
}
