package pipeline

import (
	"time"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

// Slices returns what each lane has run since the positions in cursors, which
// it moves on. A nil list starts with the oldest that is still known.
func (p *Pipeline) Slices(cursors *[]uint64) (all []trace.Slice) {
	if *cursors == nil {
		*cursors = make([]uint64, len(p.lanes))
	}
	for i, l := range p.lanes {
		var slices []shm.Slice
		slices, (*cursors)[i] = l.shared.Trace.Since((*cursors)[i])
		for _, s := range slices {
			all = append(all, p.named(i, s))
		}
	}
	return all
}

// RecentSlices returns what the lanes have run lately, and the time in the run.
func (p *Pipeline) RecentSlices(span time.Duration) (all []trace.Slice, now time.Duration) {
	now = rt.Now()
	for i, l := range p.lanes {
		slices, _ := l.shared.Trace.Since(l.shared.Trace.FirstAfter(now - span))
		for _, s := range slices {
			all = append(all, p.named(i, s))
		}
	}
	return all, p.sinceStart(now)
}

func (p *Pipeline) named(lane int, s shm.Slice) trace.Slice {
	out := trace.Slice{CPU: p.cpus[lane], Name: "(removed)", Hard: s.Class == scheduler.HardJob, Start: p.sinceStart(s.Start), End: p.sinceStart(s.End)}
	if out.Hard {
		if name, ok := p.tasks.Name(s.ID); ok {
			out.Name = name
		}
	} else if st := p.streams[s.ID].Load(); st != nil {
		out.Name = st.cfg.Name
	}
	return out
}
