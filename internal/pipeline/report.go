package pipeline

import (
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
)

// report returns the rendition's part of the summary.
func (r *rendition) report() report.Stream {
	entry, _ := r.env.registry.At(r.slot) // A stream that has just been removed is reported as it was before it ended.
	stream := r.intake.report(entry)
	stream.Source = ingest.Redact(r.settings.Source)
	stream.Node = r.env.cfg.Node
	stream.MemoryBytes = r.decoding.reserved.Load()
	stats, _ := r.sourceStats()
	stream.Packets = report.Packets{
		Received:      stats.Packets,
		Lost:          stats.Lost,
		KernelDropped: stats.KernelDropped,
		Duplicate:     stats.Duplicate,
		Foreign:       stats.Foreign,
		Malformed:     stats.Malformed,
	}
	return stream
}

func (in *intake) report(entry registry.Entry) report.Stream {
	in.mu.Lock()
	defer in.mu.Unlock()
	claim := in.placement.claim
	format := in.monitor.Format()
	tally := in.counter.Tally()
	stream := tally.Stream(in.name, string(format.Codec))
	stream.Received -= stream.Pending // In a live run, received is always decoded plus dropped.
	if in.monitor.Started() {
		stream.Period = report.Millis(claim.Meter.Period())
	}
	stream.Live = &report.Live{
		Width:           format.Width,
		Height:          format.Height,
		CPU:             in.placement.binding.CPU(),
		Quality:         claim.Quality().String(),
		PredictionError: report.Round(claim.Meter.PredictionError()),
	}
	stream.State, stream.Error = in.state(entry)
	if at := in.monitor.SenderTime(); !at.IsZero() {
		stream.SenderTime = at.UTC().Format(time.RFC3339Nano)
	}
	return stream
}

// state names the stream's condition for the user, with the latest problem if there is one. It needs mu.
func (in *intake) state(entry registry.Entry) (name, problem string) {
	claim := in.placement.claim
	problem = in.monitor.Problem()
	switch {
	case entry.Failure != "":
		return "failed", entry.Failure
	case claim.Reason() != nil:
		return "refused", "refused: " + claim.Reason().Error()
	case entry.Phase == registry.Ended:
		return "ended", problem
	case !in.monitor.Started():
		return "waiting", problem
	case !in.monitor.Active():
		return "silent", problem
	case claim.State() == admission.Measuring:
		return "measuring", problem
	}
	return "running", problem
}

// period returns the measured time between frames.
func (in *intake) period() time.Duration {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.placement.claim.Meter.Period()
}
