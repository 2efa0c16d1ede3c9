package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"example.org/mpsd/internal/chart"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/sim"
	"example.org/mpsd/internal/trace"
)

var simulateCommand = command{
	name: "simulate", summary: "run the scheduler of one CPU in virtual time; with no tasks, on the paper's workload",
	examples: `mpsd simulate --policy mps-slack --runs 1000
mpsd simulate --hard 5ms/30ms@2ms --media 8ms/40ms --duration 200ms --gantt schedule.png
mpsd simulate --replay frames.csv --hard 3ms/30ms --policy cbs`,
	defaults: func(c *config.Config) { c.MaxAge = 0 },
	bind: func(f *flags) action {
		s := &simulation{flags: f, ganttUntil: config.Duration(300 * time.Millisecond)}
		f.tasks()
		f.Func("media", "a stream, `COST/PERIOD[@PHASE]` with its mean cost; repeatable", f.cfg.AddMedia)
		f.str(&s.replay, "replay", "take the streams, with their real arrivals and costs, from a frame log `FILE`")
		f.str(&f.cfg.Cost, "cost", "`uniform|fixed`: the paper's draw, or always the mean")
		f.draws("sum the counts of `N` runs, and pool their means")
		f.outputs()
		f.str(&s.gantt, "gantt", "draw the schedule in a .png, .svg or .pdf `FILE`")
		f.text(&s.ganttUntil, "gantt-until", "draw it up to this `TIME`")
		return s.run
	},
}

func (f *flags) draws(runsUsage string) {
	c := f.cfg
	f.Float64Var(&c.CostScale, "cost-scale", c.CostScale, "multiply true frame costs by this `FACTOR`; budgets stay as declared")
	f.Uint64Var(&c.Seed, "seed", c.Seed, "the first run's seed, `N`; a seed gives every policy the same costs")
	f.IntVar(&c.Runs, "runs", c.Runs, runsUsage)
}

type simulation struct {
	*flags
	replay, gantt string
	ganttUntil    config.Duration
}

func (s *simulation) run(context.Context, []string) error {
	dieOnSignals()
	c := s.cfg
	if err := c.Finish(); err != nil {
		return err
	}
	w, length, err := sim.FromConfig(c, s.replay)
	if err != nil {
		return err
	}
	if load := w.Load(); load > 1+1e-9 && w.HardLoad() <= 1+1e-9 {
		log.Printf("the load is %.3f, over the 1 that equation 1 admits: streams get what the hard tasks leave", load)
	}
	files, err := s.createOutputs(s.replay)
	if err != nil {
		return err
	}
	opt := sim.Options{
		Policy: c.Policy, MaxAge: c.MaxAge.D(), Duration: cmp.Or(c.Duration.D(), length), Interval: c.Interval.D(),
		Seed: c.Seed, Runs: c.Runs, Fixed: c.Cost == "fixed", Scale: c.CostScale,
	}
	frames, slices := newBatch(files[1], report.WriteFrames), newBatch(files[2], trace.Write)
	var drawn []trace.Slice
	until := min(s.ganttUntil.D(), opt.Duration)
	opt.OnFrame = frames.add
	opt.OnSlice = func(slice trace.Slice) {
		slices.add(slice)
		if slice.Start < until {
			drawn = append(drawn, slice)
		}
	}
	summary, err := sim.Run(w, opt)
	if err != nil {
		return err
	}
	if s.gantt != "" {
		if err := chart.Gantt(s.gantt, fmt.Sprintf("%v (simulated)", c.Policy), drawn, max(until, time.Microsecond)); err != nil {
			return fmt.Errorf("%s: %w: name a .png, .svg or .pdf file in a folder that exists", s.gantt, err)
		}
	}
	return failure(errors.Join(frames.flush(), slices.flush(), s.finish(summary, files[0], files[2])))
}

func (s *simulation) finish(summary *report.Summary, jsonFile, traceFile *os.File) (err error) {
	if traceFile != nil {
		_, err = traceFile.WriteString(trace.Footer)
	}
	if jsonFile != nil {
		err = errors.Join(err, summary.WriteJSON(jsonFile))
	}
	return errors.Join(err, summary.WriteText(report.TextOutput(s.cfg.JSON, s.cfg.FrameLog, s.cfg.Trace)))
}
