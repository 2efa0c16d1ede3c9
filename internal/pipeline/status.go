package pipeline

import (
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/mosaic"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
)

// Summary returns the run so far, with at most the given number of its latest intervals.
func (p *Pipeline) Summary(intervals int) *report.Summary {
	env := p.env
	env.stats.ObserveCPU(env.cpuTime)
	elapsed := env.shared.Elapsed()
	return &report.Summary{
		Policy:    env.cfg.Policy.String(),
		Realtime:  env.shared.Realtime.Load(),
		Duration:  report.Millis(elapsed),
		CPU:       report.Round(env.stats.Utilization(elapsed)),
		Hard:      p.HardTasks(),
		Streams:   p.Streams(),
		Vision:    p.VisionTasks(),
		Intervals: env.stats.Intervals(intervals),
		Memory:    p.Memory(),
		Lanes:     p.laneReports(),
		Restarts:  env.shared.Restarts.Load(),
	}
}

// IntervalStart returns the time in the run at which the open interval began.
func (p *Pipeline) IntervalStart() time.Duration { return p.env.stats.IntervalStart() }

// CloseInterval ends the open interval at the given time in the run. It returns its counts, and each stream's part.
func (p *Pipeline) CloseInterval(end time.Duration) (report.Interval, []report.Stream) {
	p.changes.Lock() // A stream whose addition is about to fail must not be listed.
	defer p.changes.Unlock()
	p.env.stats.ObserveCPU(p.env.cpuTime)
	for s := range p.roster.all {
		s.playback.intake.refresh()
	}
	return p.env.stats.CloseInterval(end, p.env.tasks.Jobs())
}

// Streams reports on the streams. The result is never nil.
func (p *Pipeline) Streams() []report.Stream {
	streams := []report.Stream{}
	for s := range p.roster.all {
		streams = append(streams, s.playback.report())
	}
	return streams
}

// HardTasks reports on the hard tasks. The result is never nil.
func (p *Pipeline) HardTasks() []report.Hard { return p.env.tasks.Reports() }

// Memory reports on the regions.
func (p *Pipeline) Memory() report.Memory {
	a, b, c := p.env.memory.Usage()
	return report.Memory{A: report.Region(a), B: report.Region(b), C: report.Region(c)}
}

func (p *Pipeline) laneReports() []report.Lane {
	lanes := make([]report.Lane, len(p.env.lanes))
	for i, cpu := range p.env.cpus {
		shared := &p.env.shared.Lanes[i]
		lanes[i] = report.Lane{
			CPU:            cpu,
			ServerPeriod:   report.Millis(shared.Period.Load()),
			HardBudget:     report.Millis(shared.HardBudget.Load()),
			MediaBudget:    report.Millis(shared.MediaBudget.Load()),
			ReceiveLoad:    report.Round(p.env.reservations.ReceiveLoad(i)),
			Margin:         report.Millis(shared.Margin.Load()),
			LatencyP99:     report.Millis(shared.Latency.Quantile(0.99)),
			LatencyMax:     report.Millis(shared.Latency.Max()),
			FinishedAtIdle: shared.FinishedAtIdle.Load(),
		}
	}
	return lanes
}

// Load returns how many CPUs the tasks and streams ask for, and how many lanes there are.
func (p *Pipeline) Load() (load float64, lanes int) {
	for _, laneLoad := range p.env.reservations.Loads() {
		load += laneLoad
	}
	return load, len(p.env.lanes)
}

// Progress returns the mean fraction of the files that has been read.
func (p *Pipeline) Progress() float64 {
	var sum, files float64
	for s := range p.roster.all {
		if _, progress, opened := s.playback.sourceStats(); opened {
			sum += progress
			files++
		}
	}
	return sum / max(files, 1)
}

// Settings returns those of the streams with the given origin.
func (p *Pipeline) Settings(origin registry.Origin) (streams []config.Stream) {
	for entry := range p.env.registry.All {
		if entry.Origin == origin {
			streams = append(streams, entry.Settings)
		}
	}
	return streams
}

// Tiles lists the streams' latest pictures.
func (p *Pipeline) Tiles() (tiles []mosaic.Tile) {
	for s := range p.roster.all {
		period := s.playback.task.Status().Period
		tiles = append(tiles, mosaic.Tile{Name: s.name, Latest: &s.latest.Latest, Period: period})
	}
	return tiles
}
