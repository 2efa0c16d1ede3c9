package pipeline

import (
	"os"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/mosaic"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
)

// Summary returns the run so far, with at most the given number of its latest
// intervals.
func (p *Pipeline) Summary(intervals int) *report.Summary {
	s := &report.Summary{
		Policy: p.cfg.Policy.String(), Realtime: p.shared.Realtime.Load(), Restarts: p.shared.Restarts.Load(),
		Hard: p.HardTasks(), Streams: p.Streams(), Intervals: p.stats.Intervals(intervals), Memory: p.Memory(), Lanes: p.laneReports(),
	}
	p.stats.ObserveCPU(p.cpuTime)
	elapsed := p.shared.Elapsed()
	s.Duration = report.Millis(elapsed)
	s.CPU = report.Round(p.stats.Utilization(elapsed))
	return s
}

// Streams reports on the streams.
func (p *Pipeline) Streams() []report.Stream {
	streams := []report.Stream{}
	for s := range p.eachStream {
		streams = append(streams, s.report())
	}
	return streams
}

func (s *stream) report() report.Stream {
	s.mu.Lock()
	defer s.mu.Unlock()
	tally := s.counter.Tally()
	r := tally.Stream(s.cfg.Name, string(s.format.Codec))
	r.Received -= r.Pending // so that received is always decoded plus dropped
	if s.lastFrame != 0 {
		r.Period = report.Millis(s.meter.Period())
	}
	r.Live = &report.Live{
		Source: ingest.Redact(s.cfg.Source), Node: s.p.cfg.Node, Width: s.format.Width, Height: s.format.Height, CPU: s.cpu,
		Quality: s.quality.String(), PredictionError: report.Round(s.meter.PredictionError()), MemoryBytes: s.reserved,
	}
	r.State, r.Error = s.state()
	if !s.senderTime.IsZero() {
		r.SenderTime = s.senderTime.UTC().Format(time.RFC3339Nano)
	}
	if s.source != nil {
		n := s.source.Stats()
		r.Packets = report.Packets{
			Received: n.Packets, Lost: n.Lost, KernelDropped: n.KernelDropped, Duplicate: n.Duplicate, Foreign: n.Foreign, Malformed: n.Malformed,
		}
	}
	return r
}

// HardTasks reports on the hard tasks.
func (p *Pipeline) HardTasks() []report.Hard { return p.tasks.Reports() }

// Memory reports on the regions.
func (p *Pipeline) Memory() report.Memory {
	a, b, c := p.memory.Usage()
	return report.Memory{A: report.Region(a), B: report.Region(b), C: report.Region(c)}
}

func (p *Pipeline) laneReports() []report.Lane {
	lanes := make([]report.Lane, len(p.lanes))
	for i, l := range p.lanes {
		s := l.shared
		lanes[i] = report.Lane{
			CPU: p.cpus[i], ServerPeriod: report.Millis(s.Period.Load()), HardBudget: report.Millis(s.HardBudget.Load()),
			MediaBudget: report.Millis(s.MediaBudget.Load()), Margin: report.Millis(s.Margin.Load()), Crept: s.Crept.Load(),
			LatencyP99: report.Millis(s.Latency.Quantile(0.99)), LatencyMax: report.Millis(s.Latency.Max()),
		}
		p.withBooks(func(b *admission.Reservations) { lanes[i].ReceiveLoad = report.Round(b.ReceiveLoad(i)) })
	}
	return lanes
}

// Load returns the CPUs that are asked for, and the number there are.
func (p *Pipeline) Load() (load float64, lanes int) {
	p.withBooks(func(b *admission.Reservations) {
		for _, l := range b.Loads() {
			load += l
		}
	})
	return load, len(p.lanes)
}

// Progress returns the mean fraction of the files that has been read.
func (p *Pipeline) Progress() float64 {
	var sum, n float64
	for s := range p.eachStream {
		if s.source != nil {
			sum, n = sum+s.source.Stats().Progress, n+1
		}
	}
	return sum / max(n, 1)
}

// Settings returns those of the streams with the given origin.
func (p *Pipeline) Settings(origin Origin) (streams []config.Stream) {
	for s := range p.eachStream {
		s.mu.Lock()
		if s.record.Origin == origin {
			streams = append(streams, s.record.Stream)
		}
		s.mu.Unlock()
	}
	return streams
}

// Tiles lists the streams' latest pictures.
func (p *Pipeline) Tiles() (tiles []mosaic.Tile) {
	for s := range p.eachStream {
		s.mu.Lock()
		tiles = append(tiles, mosaic.Tile{Name: s.cfg.Name, Latest: &s.latest, Period: s.meter.Period()})
		s.mu.Unlock()
	}
	return tiles
}

// cpuTime sums the CPU time of this process, the control process and users' programs.
func (p *Pipeline) cpuTime() time.Duration {
	sum := rt.ProcessCPU(os.Getpid()) + rt.ProcessCPU(os.Getppid())
	for _, pid := range p.tasks.Programs() {
		sum += rt.ProcessCPU(pid)
	}
	return sum
}
