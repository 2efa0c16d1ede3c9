package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"syscall"

	"golang.org/x/term"

	"example.org/mpsd/client"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/y4m"
)

func catCommand() *command {
	return &command{
		name:     "cat",
		operands: "STREAM",
		summary:  "write a running stream's newest pictures to standard output, as Y4M",
		examples: []string{
			"mpsd cat gate | ffplay -",
			"mpsd cat gate --socket mpsd.sock --size 640x360 --frames 100 | ffmpeg -i - small.mp4",
		},
		bind: func(f *flags) action {
			c := &catRequest{options: client.Options{Hold: 2}}
			f.stringFlag(&c.options.Socket, "socket",
				"the `PATH` of mpsd's socket (default $MPSD_SOCKET, or "+client.DefaultSocket+")")
			f.Func("size", "scale the pictures to `WIDTHxHEIGHT`", func(text string) (err error) {
				c.options.Width, c.options.Height, err = config.ParsePictureSize(text)
				return err
			})
			f.UintVar(&c.frames, "frames", 0, "stop after `N` pictures")
			return c.run
		},
	}
}

// catRequest holds the flags of "mpsd cat", and its connection.
type catRequest struct {
	options client.Options
	frames  uint

	stream string
	reader *client.Reader
}

func (c *catRequest) run(ctx context.Context, operands []string) (err error) {
	if len(operands) != 1 {
		return errors.New(`name one stream: see "mpsd help cat"`)
	}
	if term.IsTerminal(int(os.Stdout.Fd())) {
		return errors.New("pictures are not text: pipe them into a program, such as ffplay -")
	}
	c.stream = operands[0]
	if c.reader, err = client.Open(ctx, c.stream, c.options); err != nil {
		return failure(err)
	}
	defer func() { c.reader.Close() }()
	err = c.copyPictures(ctx)
	if errors.Is(err, io.EOF) || errors.Is(err, syscall.EPIPE) || ctx.Err() != nil {
		return nil
	}
	return failure(err)
}

func (c *catRequest) copyPictures(ctx context.Context) error {
	first, err := c.reader.Next(ctx)
	if err != nil {
		return err
	}
	if _, ok := y4m.ColorSpace(first); !ok {
		if first, err = c.convertTo(ctx, "yuv420p", first.Width, first.Height); err != nil {
			return err
		}
	}
	// A stream's very first picture cannot tell its frame rate, so the header waits for the second.
	period := first.Period
	var picture *client.Picture
	if c.frames != 1 {
		if picture, err = c.reader.Next(ctx); err == nil {
			period = picture.Period
		}
	}
	out := y4m.NewWriter(os.Stdout, first, period)
	err = errors.Join(out.Write(first), err)
	for written := uint(1); err == nil && written != c.frames; written++ {
		if written > 1 {
			picture, err = c.reader.Next(ctx)
		}
		if err == nil && !out.Accepts(picture) {
			picture, err = c.followChange(ctx, first, picture)
		}
		if err == nil {
			err = out.Write(picture)
		}
	}
	return err
}

// followChange has mpsd convert a stream's new pictures to the shape of its first, because Y4M cannot change that.
func (c *catRequest) followChange(ctx context.Context, first, changed *client.Picture) (*client.Picture, error) {
	change := fmt.Sprintf("stream %s has changed to %dx%d %s", c.stream, changed.Width, changed.Height, changed.Format)
	if first.Format != "yuv420p" && first.Format != "gray" {
		return nil, fmt.Errorf("%s, which Y4M cannot follow: give --size", change)
	}
	log.Printf("%s, and is scaled to %dx%d", change, first.Width, first.Height)
	return c.convertTo(ctx, first.Format, first.Width, first.Height)
}

// convertTo connects again, and returns the first converted picture.
func (c *catRequest) convertTo(ctx context.Context, format string, width, height int) (*client.Picture, error) {
	c.reader.Close()
	c.options.Format = format
	c.options.Width = width
	c.options.Height = height
	reader, err := client.Open(ctx, c.stream, c.options)
	if err != nil {
		return nil, err
	}
	c.reader = reader
	return reader.Next(ctx)
}
