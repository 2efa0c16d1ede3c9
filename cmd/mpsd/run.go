package main

import (
	"context"
	"errors"
	"os"
	"runtime/debug"
	"syscall"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/control"
	"example.org/mpsd/internal/wire"
)

func runCommand() *command {
	return &command{
		name:     "run",
		operands: "[SOURCE...]",
		summary:  "decode streams beside hard tasks, until stopped or all files end",
		examples: []string{
			"mpsd run rtp://127.0.0.1:5004 --hard 3ms/30ms --hard 5ms/50ms",
			"mpsd run gate=rtsp://camera.local/live --http 127.0.0.1:8080 --store recordings",
			"mpsd run gate=rtp://127.0.0.1:5004 --socket mpsd.sock",
			"mpsd run clip.mp4 --loop --duration 10s --json summary.json",
		},
		reloads: true,
		bind: func(f *flags) action {
			f.addLiveFlags()
			return func(ctx context.Context, sources []string) error {
				f.cfg.AddSources(sources)
				if !hasWork(f.cfg) {
					return errors.New(`nothing to do: give a source, --hard, --http or --config; see "mpsd help run"`)
				}
				return f.runLive(ctx, nil)
			}
		},
	}
}

// hasWork reports whether a run has streams or tasks, or could get some from
// the API, from a store that remembers them, or from a cluster.
func hasWork(cfg *config.Config) bool {
	configured := len(cfg.Streams) > 0 || len(cfg.Hard) > 0
	mayGetSome := cfg.HTTP != "" || cfg.Store != "" || cfg.Clustered()
	return configured || mayGetSome
}

// runLive makes this process the control process of a run, and returns when the
// run has ended. If started is not nil, it runs once the sources are open.
func (f *flags) runLive(ctx context.Context, started func(context.Context)) (err error) {
	if err := f.cfg.Finish(); err != nil {
		return err
	}
	if err := f.cfg.FindPrograms(); err != nil {
		return err
	}
	// The socket comes first, so that a second run with the same settings does not empty the outputs of the first.
	var socket *os.File
	if f.cfg.Socket != "" {
		if socket, err = wire.Listen(f.cfg.Socket); err != nil {
			return err
		}
		defer socket.Close()
		defer os.Remove(f.cfg.Socket)
	}
	files, err := createOutputs(f.cfg, f.configFile)
	if err != nil {
		return err
	}
	// By default Go exits with status 2 after a crash, which a service manager would take for bad usage, and not retry.
	debug.SetTraceback("crash")
	if f.cfg.HasPrograms() {
		discardSignal(syscall.SIGTSTP) // Ctrl-Z must not freeze a control loop.
	}
	status, err := control.Run(ctx, f.cfg, control.Media{
		Args:    []string{mediaCommand},
		Files:   append(files.inDescriptorOrder(), socket),
		Started: started,
	}, f.reload)
	if err != nil {
		return err
	}
	// The status is that of the media process, which has logged its own errors.
	return exitError{status: status}
}
