package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/control"
	"example.org/mpsd/internal/demo"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/trace"
)

var runCommand = command{
	name: "run", operands: "[SOURCE...]", summary: "decode streams beside hard tasks, until stopped or all files end",
	examples: `mpsd run rtp://127.0.0.1:5004 --hard 3ms/30ms --hard 5ms/50ms
mpsd run gate=rtsp://camera.local/live --http 127.0.0.1:8080 --store recordings
mpsd run clip.mp4 --loop --duration 10s --json summary.json`,
	bind: func(f *flags) action {
		f.live()
		return func(ctx context.Context, sources []string) error {
			c := f.cfg
			c.AddSources(sources)
			if len(c.Streams)+len(c.Hard) == 0 && c.HTTP+c.Store == "" && !c.Clustered() {
				return errors.New(`nothing to do: give a source, --hard, --http or --config; see "mpsd help run"`)
			}
			return f.runLive(ctx, nil)
		}
	},
}

var decodeCommand = command{
	name: "decode", operands: "FILE...", summary: "decode files as fast as possible, dropping nothing",
	examples: `mpsd decode clip.mp4
mpsd decode camera.pcap --checksum --frame-log -`,
	defaults: func(c *config.Config) { c.MaxAge = 0 },
	bind: func(f *flags) action {
		f.tasks()
		f.resources()
		f.outputs()
		f.Lookup("max-age").Hidden = true
		return func(ctx context.Context, files []string) error {
			c := f.cfg
			c.Unpaced, c.MaxAge, c.HTTP, c.Store, c.Cluster, c.ClusterListen = true, 0, "", "", "", ""
			c.AddSources(files)
			if len(c.Streams) == 0 {
				return errors.New(`name a file to decode: see "mpsd help decode"`)
			}
			for _, s := range c.Streams {
				if ingest.IsLive(s.Source) {
					return fmt.Errorf(`%s is a live source, and has no end: use "mpsd run"`, ingest.Redact(s.Source))
				}
			}
			return f.runLive(ctx, nil)
		}
	},
}

var demoCommand = command{
	name: "demo", summary: "run four ffmpeg senders on loopback, three hard tasks and the dashboard",
	examples: `mpsd demo
mpsd demo --duration 0 --policy mps-slack --store recordings`,
	defaults: func(c *config.Config) { c.Duration = config.Duration(demo.DefaultDuration) },
	bind: func(f *flags) action {
		f.live()
		return func(ctx context.Context, _ []string) error {
			senders, err := demo.Configure(f.cfg)
			if err != nil {
				return err
			}
			return f.runLive(ctx, senders)
		}
	},
}

func (f *flags) live() {
	f.tasks()
	f.resources()
	f.outputs()
	f.services()
}

func (f *flags) runLive(ctx context.Context, started func(context.Context)) error {
	if err := f.cfg.Finish(); err != nil {
		return err
	}
	files, err := f.createOutputs()
	if err != nil {
		return err
	}
	if f.cfg.HasPrograms() {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGTSTP) // Ctrl-Z must not freeze a control loop
	}
	status, err := control.Run(ctx, f.cfg, control.Media{Args: []string{mediaCommand}, Files: files[:], Started: started})
	if err != nil {
		return err
	}
	return exitError{status: status}
}

// createOutputs opens the summary, the frame log and the trace, in that order.
// Those not asked for are nil.
func (f *flags) createOutputs(inputs ...string) (files [3]*os.File, err error) {
	c := f.cfg
	keep := append(inputs, f.configFile)
	for _, s := range c.Streams {
		keep = append(keep, s.Source)
	}
	names, standard := [3]string{c.JSON, c.FrameLog, c.Trace}, 0
	for _, name := range names {
		if name == "-" {
			standard++
		}
	}
	if standard > 1 {
		return files, errors.New("only one of --json, --frame-log and --trace can be -, the standard output")
	}
	for i, header := range []string{"", report.FrameLogHeader, trace.Header} {
		if files[i], err = report.Create(names[i], header, keep); err != nil {
			return files, err
		}
		keep = append(keep, names[i])
	}
	return files, nil
}
