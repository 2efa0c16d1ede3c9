package main

import (
	"context"
	"errors"
	"os"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/paper"
)

var paperCommand = command{
	name: "paper", summary: "write the paper's tables and figures, as CSV and pictures",
	examples: `mpsd paper -o results
mpsd paper -o results-live --live`,
	defaults: func(c *config.Config) { c.Runs = 0 },
	bind: func(f *flags) action {
		dir := f.StringP("output", "o", "", "the `DIR` to write into")
		live := f.Bool("live", false, "decode real video beside real hard tasks; takes 40 s for each run")
		f.draws("run each policy `N` times (default 500, or 3 if live)")
		f.str(&f.cfg.CPUs, "cpus", "a live run uses the last CPU of this `LIST` (default all allowed)")
		return func(ctx context.Context, _ []string) error {
			c := f.cfg
			switch {
			case f.Changed("runs"):
			case *live:
				c.Runs = 3
			default:
				c.Runs = 500
			}
			cpus, err := c.Lanes()
			if *dir == "" {
				err = errors.New("name a folder with -o")
			}
			if err = errors.Join(err, c.Finish()); err != nil {
				return err
			}
			experiment := paper.Simulated(c.Seed, c.CostScale)
			if *live {
				scratch, err := os.MkdirTemp("", "mpsd-paper-")
				if err != nil {
					return failure(err)
				}
				defer os.RemoveAll(scratch)
				if experiment, err = paper.Live(ctx, scratch, cpus[len(cpus)-1], os.Stderr); err != nil {
					return failure(err)
				}
			}
			return failure(experiment.Write(ctx, *dir, c.Runs, os.Stdout))
		}
	},
}
