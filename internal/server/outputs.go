package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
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
	flushEvery = 100 * time.Millisecond
	maxRows    = 1 << 17 // of the frame log, waiting for a slow disk
)

// outputs writes what the user asked for, on goroutines of its own.
type outputs struct {
	cfg  *config.Config
	log  *logger
	stop func() // the run

	text                     io.Writer
	summary, frameLog, trace *os.File
	bar                      *progressbar.ProgressBar
	cursors                  []uint64
	spare                    []report.Frame

	mu       sync.Mutex
	rows     []report.Frame
	lostRows int
	err      error
}

func newOutputs(cfg *config.Config, log *logger, stop func()) *outputs {
	o := &outputs{cfg: cfg, log: log, stop: stop, text: report.TextOutput(cfg.JSON, cfg.FrameLog, cfg.Trace)}
	inherit := func(fd uintptr, name string) *os.File {
		if name == "" {
			return nil
		}
		return os.NewFile(fd, name)
	}
	o.summary, o.frameLog, o.trace = inherit(summaryFD, cfg.JSON), inherit(frameLogFD, cfg.FrameLog), inherit(traceFD, cfg.Trace)
	if cfg.Unpaced && term.IsTerminal(int(os.Stderr.Fd())) {
		o.bar = progressbar.NewOptions(1000, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionClearOnFinish(),
			progressbar.OptionFullWidth(), progressbar.OptionSetPredictTime(true), progressbar.OptionSetRenderBlankState(true))
	}
	return o
}

func (o *outputs) logFrame(row *report.Frame) {
	if o.frameLog == nil {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.rows) < maxRows {
		o.rows = append(o.rows, *row)
	} else {
		o.lostRows++
	}
}

// check keeps the first error. A reader that has gone, such as head, ends
// the run, unless that would stop a user's program.
func (o *outputs) check(err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if errors.Is(err, syscall.EPIPE) && !o.cfg.HasPrograms() {
		o.stop()
	} else if err != nil && o.err == nil {
		o.err = errors.New("an output is incomplete")
		o.log.Printf("%v", err)
	}
}

// start begins to write. The function that it returns, called once the pipeline
// has stopped, writes the last interval.
func (o *outputs) start(p *pipeline.Pipeline, b *shm.Memory, record func(report.Interval, []report.Stream)) (stop func()) {
	closeInterval := func(end time.Duration, print bool) {
		interval, streams := p.CloseInterval(end)
		record(interval, streams)
		if print && o.bar == nil {
			o.check(report.WriteInterval(o.text, interval, streams, p.Memory()))
		}
	}
	if b.Restarts.Load() > 0 {
		p.Slices(&o.cursors) // most of these are in the trace already
	}
	var writers sync.WaitGroup
	ctx, cancel := context.WithCancel(context.Background())
	writers.Go(func() {
		for length := o.cfg.Interval.D(); ; {
			end := (b.Elapsed()/length + 1) * length
			if o.cfg.Duration > 0 && end >= o.cfg.Duration.D() || !rt.Sleep(ctx, end-b.Elapsed()) || b.Elapsed() < end {
				return // the last interval ends with the flush
			}
			closeInterval(end, true)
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
		closeInterval(max(b.Elapsed(), p.IntervalStart()), !o.cfg.Unpaced)
		o.flush(p)
	}
}

func (o *outputs) flush(p *pipeline.Pipeline) {
	if o.frameLog != nil {
		o.mu.Lock()
		o.rows, o.spare = o.spare[:0], o.rows
		o.mu.Unlock()
		o.check(report.WriteFrames(o.frameLog, o.spare))
	}
	if o.trace != nil {
		o.check(trace.Write(o.trace, p.Slices(&o.cursors)))
	}
	if o.bar != nil {
		var frames int64
		for _, s := range p.Streams() {
			frames += s.Decoded
		}
		o.bar.Describe(fmt.Sprint(frames, " frames"))
		_ = o.bar.Set(int(999 * p.Progress())) // only for the eye
	}
}

// finish writes the summary, and reports whether all outputs are whole.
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
	if o.lostRows > 0 {
		o.check(fmt.Errorf("%s lacks %d rows, because it could not be written fast enough", o.cfg.FrameLog, o.lostRows))
	}
	o.check(summary.WriteText(o.text))
	return o.err
}
