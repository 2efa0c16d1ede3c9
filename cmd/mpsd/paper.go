package main

import (
	"context"
	"errors"
	"os"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/paper"
)

// These are the defaults of --runs. A live run takes 40 s, so there are few of them.
const (
	simulatedPaperRuns = 500
	livePaperRuns      = 3
)

func paperCommand() *command {
	return &command{
		name:    "paper",
		summary: "write the paper's tables and figures, as CSV and pictures",
		examples: []string{
			"mpsd paper -o results",
			"mpsd paper -o results-live --live",
		},
		// The default of --runs depends on --live, and a zero keeps the help from showing one.
		defaults: func(cfg *config.Config) { cfg.Runs = 0 },
		bind: func(f *flags) action {
			p := &paperRequest{flags: f}
			f.StringVarP(&p.dir, "output", "o", "", "the `DIR` to write into")
			f.BoolVar(&p.live, "live", false, "decode real video beside real hard tasks; takes 40 s for each run")
			f.addRandomCostFlags("run each policy `N` times (default 500, or 3 if live)")
			f.stringFlag(&f.cfg.CPUs, "cpus", "a live run uses the last CPU of this `LIST` (default all allowed)")
			return p.run
		},
	}
}

// paperRequest holds the flags of "mpsd paper".
type paperRequest struct {
	*flags
	dir  string
	live bool
}

// runs returns how often each policy is to run.
func (p *paperRequest) runs() int {
	switch {
	case p.Changed("runs"):
		return p.cfg.Runs
	case p.live:
		return livePaperRuns
	default:
		return simulatedPaperRuns
	}
}

func (p *paperRequest) run(ctx context.Context, _ []string) error {
	cfg := p.cfg
	cfg.Runs = p.runs()
	cpus, err := cfg.Lanes()
	if p.dir == "" {
		err = errors.New("name a folder with -o")
	}
	if err := errors.Join(err, cfg.Finish()); err != nil {
		return err
	}
	if p.live {
		return failure(p.writeLive(ctx, cpus[len(cpus)-1]))
	}
	experiment := paper.Simulated(cfg.Seed, cfg.CostScale)
	return failure(experiment.Write(ctx, p.dir, cfg.Runs, os.Stdout))
}

// writeLive runs the experiment with real video on one CPU.
func (p *paperRequest) writeLive(ctx context.Context, cpu int) error {
	scratch, err := os.MkdirTemp("", "mpsd-paper-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	experiment, err := paper.Live(ctx, scratch, cpu, os.Stderr)
	if err != nil {
		return err
	}
	return experiment.Write(ctx, p.dir, p.cfg.Runs, os.Stdout)
}
