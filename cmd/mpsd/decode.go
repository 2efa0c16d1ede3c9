package main

import (
	"context"
	"errors"
	"fmt"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/config"
)

func decodeCommand() *command {
	return &command{
		name:     "decode",
		operands: "FILE...",
		summary:  "decode files as fast as possible, dropping nothing",
		examples: []string{
			"mpsd decode clip.mp4",
			"mpsd decode camera.pcap --checksum --frame-log -",
		},
		defaults: func(cfg *config.Config) { cfg.MaxAge = 0 },
		bind: func(f *flags) action {
			f.addSchedulingFlags()
			f.addResourceFlags()
			f.addOutputFlags()
			f.Lookup("max-age").Hidden = true // The flag is accepted, but has no effect.
			return func(ctx context.Context, files []string) error {
				if err := configureDecoding(f.cfg, files); err != nil {
					return err
				}
				return f.runLive(ctx, nil)
			}
		},
	}
}

// configureDecoding turns the settings of a live run into those for decoding files to their end.
func configureDecoding(cfg *config.Config, files []string) error {
	cfg.Unpaced = true
	// The configuration file may be that of a live run, but nothing here is shed, served or recorded.
	cfg.MaxAge = 0
	cfg.HTTP = ""
	cfg.Store = ""
	cfg.Cluster = ""
	cfg.ClusterListen = ""
	cfg.Socket = ""
	cfg.Vision = nil
	for i := range cfg.Hard {
		if len(cfg.Hard[i].Inputs) > 0 {
			return fmt.Errorf(`hard task %s has inputs, and vision tasks run only under "mpsd run"`, cfg.Hard[i].Name)
		}
	}

	cfg.AddSources(files)
	if len(cfg.Streams) == 0 {
		return errors.New(`name a file to decode: see "mpsd help decode"`)
	}
	if len(cfg.Streams) > config.MaxStreams {
		return fmt.Errorf("%d files are over the limit of %d at once: decode them in parts, as xargs -n %[2]d does",
			len(cfg.Streams), config.MaxStreams)
	}
	for _, s := range cfg.Streams {
		if ingest.IsLive(s.Source) {
			return fmt.Errorf(`%s is a live source, and has no end: use "mpsd run"`, ingest.Redact(s.Source))
		}
	}
	return nil
}
