package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"example.org/mpsd/internal/av"
	"example.org/mpsd/scheduler"
)

// mediaFile reads the video of a container through FFmpeg.
type mediaFile struct {
	path    string
	opt     Options
	stats   *counters
	demuxer *av.Demuxer
	pacer   pacer
}

func openFile(path string, opt Options, stats *counters) (reader, error) {
	f := &mediaFile{path: path, opt: opt, stats: stats, pacer: pacer{unpaced: opt.Unpaced}}
	if err := f.open(); err != nil {
		return nil, err
	}
	return f, nil
}

func (f *mediaFile) open() error {
	file, err := os.Open(f.path) // for a plain error where there is one
	if err != nil {
		return err
	}
	size, _ := file.Seek(0, io.SeekEnd)
	_ = file.Close()
	f.stats.fileSize.Store(size)

	d, err := av.OpenDemuxer(f.path, !f.opt.Unpaced)
	switch {
	case errors.Is(err, av.ErrNoVideo):
		return fmt.Errorf("%s has no video stream: name a file with video", f.path)
	case err != nil:
		return fmt.Errorf("%s is truncated, damaged or not a supported media file (%w): make or copy it again; playlists are not opened", f.path, err)
	case newSyntax(Codec(d.Codec), nil) == nil:
		d.Close()
		return fmt.Errorf("%s holds %s video, which is not supported: convert it to %s", f.path, d.Codec, supportedCodecs)
	}
	f.demuxer = d
	return nil
}

func (f *mediaFile) close() {
	if f.demuxer != nil {
		f.demuxer.Close()
		f.demuxer = nil
	}
}

func (f *mediaFile) run(ctx context.Context, sink Sink) error {
	for {
		err := f.play(ctx, sink)
		sink.Pause()
		if err != nil || !f.opt.Loop || ctx.Err() != nil {
			return err
		}
		f.close()
		if err := f.open(); err != nil {
			return err
		}
	}
}

func (f *mediaFile) play(ctx context.Context, sink Sink) error {
	var headers []byte
	if hasStartCode(f.demuxer.ExtraData) { // those of MP4 and Matroska are put into the stream
		headers = f.demuxer.ExtraData
	}
	syntax := newSyntax(Codec(f.demuxer.Codec), headers)
	f.pacer.last = time.Duration(1<<63-1) / 2 // the first frame comes after a break
	for count := 0; ; count++ {
		p, err := f.demuxer.Read()
		switch {
		case errors.Is(err, io.EOF) && count > 0:
			f.stats.bytesRead.Store(f.stats.fileSize.Load())
			return nil
		case err != nil:
			return fmt.Errorf("%s is truncated or damaged after %d frames (%w): make or copy it again", f.path, count, err)
		}
		frame := f.frame(syntax, &p)
		frame.AfterLoss = count == 0
		var more bool
		if frame.Arrival, more = f.pacer.wait(ctx, p.DTS, p.Duration); !more {
			frame.Release()
			return nil
		}
		f.stats.bytesRead.Add(int64(len(p.Data)))
		sink.Frame(frame)
	}
}

func (f *mediaFile) frame(s syntax, p *av.Packet) Frame {
	frame := Frame{buffers: f.opt.Buffers, Size: len(p.Data), PTS: p.PTS, Timestamp: durationToTicks(p.PTS), Hidden: p.Hidden}
	frame.insert(0, p.Data)
	if p.Key {
		frame.Kind = scheduler.Key // a hint, which the syntax checks
	}
	if p.Corrupt && frame.Fault == Intact {
		frame.Fault = Damaged
	}
	finishFrame(s, &frame)
	return frame
}
