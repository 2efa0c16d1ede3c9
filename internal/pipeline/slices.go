package pipeline

import (
	"cmp"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

// Slices returns what each lane has run since its position in cursors, and moves those on. A nil list starts with the
// oldest slices that are still known.
func (p *Pipeline) Slices(cursors *[]uint64) (all []trace.Slice) {
	if *cursors == nil {
		*cursors = make([]uint64, len(p.env.lanes))
	}
	for lane, first := range *cursors {
		all, (*cursors)[lane] = p.appendSlices(all, lane, first)
	}
	return all
}

// RecentSlices returns what the lanes have run in the given span up to now, and the time in the run.
func (p *Pipeline) RecentSlices(span time.Duration) (all []trace.Slice, now time.Duration) {
	now = rt.Now()
	for lane := range p.env.lanes {
		all, _ = p.appendSlices(all, lane, p.env.shared.Lanes[lane].Trace.FirstAfter(now-span))
	}
	return all, p.env.sinceStart(now)
}

// appendSlices appends a lane's slices from number first on, and returns the number of the next.
func (p *Pipeline) appendSlices(all []trace.Slice, lane int, first uint64) (_ []trace.Slice, next uint64) {
	slices, next := p.env.shared.Lanes[lane].Trace.Since(first)
	for _, s := range slices {
		all = append(all, trace.Slice{
			CPU:   p.env.cpus[lane],
			Name:  p.nameOf(s),
			Hard:  s.Class == scheduler.HardJob,
			Start: p.env.sinceStart(s.Start),
			End:   p.env.sinceStart(s.End),
		})
	}
	return all, next
}

func (p *Pipeline) nameOf(s shm.Slice) string {
	name := ""
	switch {
	case s.Class == scheduler.HardJob:
		name, _ = p.env.tasks.Name(s.ID)
	case s.ID >= config.MaxStreams:
		name, _ = p.env.samplers.Name(s.ID)
	default:
		if stream := p.roster.at(s.ID); stream != nil {
			name = stream.name
		}
	}
	return cmp.Or(name, "(removed)")
}
