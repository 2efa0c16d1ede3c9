package main

import (
	"context"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/demo"
)

func demoCommand() *command {
	return &command{
		name:    "demo",
		summary: "run four ffmpeg senders on loopback, three hard tasks and the dashboard",
		examples: []string{
			"mpsd demo",
			"mpsd demo --duration 0 --policy mps-slack --store recordings",
		},
		defaults: func(cfg *config.Config) { cfg.Duration = config.Duration(demo.DefaultDuration) },
		bind: func(f *flags) action {
			f.addLiveFlags()
			return func(ctx context.Context, _ []string) error {
				senders, err := demo.Configure(f.cfg)
				if err != nil {
					return err
				}
				return f.runLive(ctx, senders)
			}
		},
	}
}
