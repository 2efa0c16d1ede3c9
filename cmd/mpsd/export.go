package main

import (
	"context"
	"errors"
	"fmt"
	"image/jpeg"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"strings"

	"example.org/mpsd/internal/store"
	"example.org/mpsd/memregions"
)

var exportCommand = command{
	name: "export", summary: "cut a time range out of a store without re-encoding, or take a still",
	examples: `mpsd export --store recordings --stream gate --from 10m --to 5m -o gate.mp4
mpsd export --store recordings --stream gate --from "2026-03-01 14:30" --size 640x360 -o gate.jpg`,
	bind: func(f *flags) action {
		s := f.selection()
		output := f.StringP("output", "o", "", "a .mkv, .mp4 or .ts `FILE`; or a .jpg or .png for the picture at --from, by default the last")
		size := f.String("size", "", "of a still: `WIDTHxHEIGHT`, where either may be left out")
		return s.inStore(func(ctx context.Context, db *store.Store, _ []string) error {
			ext := strings.ToLower(filepath.Ext(*output))
			switch {
			case s.Stream == "" || *output == "":
				return errors.New(`name a stream with --stream, and a file with -o: see "mpsd help export"`)
			case ext == ".jpg" || ext == ".jpeg" || ext == ".png":
				return s.exportStill(ctx, db, *output, ext == ".png", *size)
			case *size != "":
				return errors.New("--size is for a still: video is never re-encoded")
			}
			return s.exportVideo(ctx, db, *output)
		})
	},
}

func (s *selection) exportVideo(ctx context.Context, db *store.Store, path string) error {
	cut, err := db.Plan(ctx, s.Query)
	if errors.Is(err, store.ErrNothing) {
		err = fmt.Errorf(`%w; "mpsd query" lists what it holds`, err)
	}
	if err != nil {
		return failure(err)
	}
	var frames int
	if err := replaceFile(path, func(w io.Writer) (err error) {
		frames, err = cut.Export(ctx, w, path)
		return err
	}); err != nil {
		return failure(err)
	}
	fmt.Printf("%s: %d frames\n", path, frames)
	return nil
}

func (s *selection) exportStill(ctx context.Context, db *store.Store, path string, lossless bool, sizeText string) error {
	size, err := store.ParseSize(sizeText)
	if err != nil {
		return err
	}
	picture, err := db.Still(ctx, s.Stream, s.From, size, memregions.New(int64(s.cfg.Memory)))
	if err != nil {
		return failure(err)
	}
	return failure(replaceFile(path, func(w io.Writer) error {
		if lossless {
			return png.Encode(w, picture)
		}
		return jpeg.Encode(w, picture, &jpeg.Options{Quality: 90})
	}))
}

// replaceFile leaves an older file of that name alone unless write succeeds.
func replaceFile(path string, write func(io.Writer) error) error {
	file, err := os.OpenFile(fmt.Sprintf("%s.%d.part", path, os.Getpid()), os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := errors.Join(write(file), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}
