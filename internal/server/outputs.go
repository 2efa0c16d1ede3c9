package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/pipeline"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/trace"
)

const (
	// flushEvery is also the most of the frame log and the trace that a crash can lose.
	flushEvery = 100 * time.Millisecond
	// barSteps is the length of the progress bar. It clears itself at the last step, which is left for the end.
	barSteps = 1000
)

// outputs writes what the user has asked for, on goroutines of its own.
type outputs struct {
	cfg     *config.Config
	log     *logger
	stopRun func()
	// incomplete says that a write has failed.
	incomplete atomic.Bool
	// hasPrograms says that a hard task is a user's program.
	hasPrograms atomic.Bool

	// text takes the interval lines and the summary for people.
	text io.Writer
	// Each of these is nil unless it is wanted.
	summary  *os.File
	frameLog *frameLog
	trace    *os.File
	bar      *progressbar.ProgressBar

	// traceCursors say how far each lane's trace has been written.
	traceCursors []uint64
}

// intervalSink receives each report interval, with each stream's part in it.
type intervalSink func(report.Interval, []report.Stream)

func newOutputs(cfg *config.Config, log *logger, stopRun func()) *outputs {
	o := &outputs{cfg: cfg, log: log, stopRun: stopRun, text: report.TextOutput(cfg.JSON, cfg.FrameLog, cfg.Trace)}
	o.hasPrograms.Store(cfg.HasPrograms())
	if cfg.JSON != "" {
		o.summary = os.NewFile(summaryFD, cfg.JSON)
	}
	if cfg.FrameLog != "" {
		o.frameLog = &frameLog{file: os.NewFile(frameLogFD, cfg.FrameLog)}
	}
	if cfg.Trace != "" {
		o.trace = os.NewFile(traceFD, cfg.Trace)
	}
	if cfg.Unpaced && term.IsTerminal(int(os.Stderr.Fd())) {
		o.bar = progressbar.NewOptions(barSteps,
			progressbar.OptionSetWriter(os.Stderr),
			progressbar.OptionClearOnFinish(),
			progressbar.OptionFullWidth(),
			progressbar.OptionSetPredictTime(true),
			progressbar.OptionSetRenderBlankState(true))
	}
	return o
}

func (o *outputs) logFrame(row *report.Frame) {
	if o.frameLog != nil {
		o.frameLog.add(row)
	}
}

// check logs the first write that fails. If the reader has gone, as head(1) does, the run ends in silence instead,
// unless that would stop a user's program.
func (o *outputs) check(err error) {
	switch {
	case err == nil:
	case errors.Is(err, syscall.EPIPE) && !o.hasPrograms.Load():
		o.stopRun()
	case !o.incomplete.Swap(true):
		o.log.Printf("%v", err)
	}
}

// start begins to write. The function that it returns writes the last interval, and is called once the pipeline has
// stopped.
func (o *outputs) start(p *pipeline.Pipeline, shared *shm.Memory, record intervalSink) (stop func()) {
	if shared.Restarts.Load() > 0 {
		p.Slices(&o.traceCursors) // The last media process has written most of these already.
	}
	var writers sync.WaitGroup
	ctx, cancel := context.WithCancel(context.Background())
	writers.Go(func() {
		for {
			end, ok := o.awaitIntervalEnd(ctx, shared)
			if !ok {
				return
			}
			o.closeInterval(p, end, record, o.bar == nil)
		}
	})
	if o.frameLog != nil || o.trace != nil || o.bar != nil {
		writers.Go(func() {
			for rt.Sleep(ctx, flushEvery) {
				o.flush(p)
			}
		})
	}
	return func() {
		cancel()
		writers.Wait()
		o.closeInterval(p, max(shared.Elapsed(), p.IntervalStart()), record, !o.cfg.Unpaced)
		o.flush(p)
	}
}

// awaitIntervalEnd reports false if the open interval is the run's last. That one stays open until every frame has
// its outcome.
func (o *outputs) awaitIntervalEnd(ctx context.Context, shared *shm.Memory) (end time.Duration, ok bool) {
	length := o.cfg.Interval.D()
	end = (shared.Elapsed()/length + 1) * length
	if o.cfg.Duration > 0 && end >= o.cfg.Duration.D() {
		return 0, false
	}
	return end, rt.Sleep(ctx, end-shared.Elapsed()) && shared.Elapsed() >= end
}

func (o *outputs) closeInterval(p *pipeline.Pipeline, end time.Duration, record intervalSink, print bool) {
	interval, streams := p.CloseInterval(end)
	record(interval, streams)
	if print {
		o.check(report.WriteInterval(o.text, interval, streams, p.Memory()))
	}
}

func (o *outputs) flush(p *pipeline.Pipeline) {
	if o.frameLog != nil {
		o.check(o.frameLog.flush())
	}
	if o.trace != nil {
		o.check(trace.Write(o.trace, p.Slices(&o.traceCursors)))
	}
	if o.bar != nil {
		var frames int64
		for _, s := range p.Streams() {
			frames += s.Decoded
		}
		o.bar.Describe(fmt.Sprint(frames, " frames"))
		_ = o.bar.Set(int((barSteps - 1) * p.Progress())) // A bar that cannot be drawn fails nothing.
	}
}

// finish writes the summary, and returns an error unless all outputs are whole.
func (o *outputs) finish(summary *report.Summary) error {
	if o.bar != nil {
		_ = o.bar.Finish()
	}
	if o.trace != nil {
		_, err := o.trace.WriteString(trace.Footer)
		o.check(err)
	}
	if o.summary != nil {
		o.check(summary.WriteJSON(o.summary))
	}
	if o.frameLog != nil && o.frameLog.lost > 0 {
		o.check(fmt.Errorf("%s lacks %d rows, because it could not be written fast enough",
			o.cfg.FrameLog, o.frameLog.lost))
	}
	o.check(summary.WriteText(o.text))
	if o.incomplete.Load() {
		return errors.New("an output is incomplete")
	}
	return nil
}
