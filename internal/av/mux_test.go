package av

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/testkit"
)

var jpegTrack = Track{Codec: "mjpeg", Width: 33, Height: 17}

// writeClip writes a file in which one JPEG picture is shown at each of the times, and returns that picture.
func writeClip(t *testing.T, path string, times ...time.Duration) []byte {
	t.Helper()
	frame, err := EncodeJPEG(oddPicture())
	testkit.Must(t, err)
	frame = slices.Grow(frame, 64) // FFmpeg may read this far past the end.
	file, err := os.Create(path)
	testkit.Must(t, err)
	defer file.Close()
	muxer, err := NewMuxer(file, path, jpegTrack)
	testkit.Must(t, err)
	for _, at := range times {
		testkit.Must(t, muxer.Write(frame, at, at, true))
	}
	testkit.Must(t, muxer.Close())
	return frame
}

func TestFramesAndTheirTimesSurviveAContainer(t *testing.T) {
	times := []time.Duration{0, 40 * time.Millisecond, 200 * time.Millisecond}
	for _, name := range []string{"clip.mkv", "clip.mp4"} {
		path := filepath.Join(t.TempDir(), name)
		frame := writeClip(t, path, times...)
		demuxer, err := OpenDemuxer(path, true)
		testkit.Must(t, err)
		defer demuxer.Close()
		for _, want := range times {
			p, err := demuxer.Read()
			testkit.Must(t, err)
			if p.PTS != want || p.Hidden {
				t.Errorf("%s: a frame is at %v with Hidden %v, want it shown at %v", name, p.PTS, p.Hidden, want)
			}
			if !bytes.Equal(p.Data, frame) {
				t.Errorf("%s: the frame at %v is %x, want %x", name, want, p.Data, frame)
			}
		}
		if _, err := demuxer.Read(); !errors.Is(err, io.EOF) {
			t.Errorf("%s: after the last frame got %v, want io.EOF", name, err)
		}
	}
}

func TestANameMustCallForASingleFileContainer(t *testing.T) {
	for _, name := range []string{"clip", "clip.unknown", "clip.m3u8"} {
		_, err := NewMuxer(io.Discard, name, jpegTrack)
		if err == nil || !strings.Contains(err.Error(), "names no container") {
			t.Errorf("%s: got %v, want an error that it names no container", name, err)
		}
	}
}

func TestAMuxerReturnsItsWritersOwnError(t *testing.T) {
	diskFull := errors.New("the disk is full")
	reader, writer := io.Pipe()
	reader.CloseWithError(diskFull)
	muxer, err := NewMuxer(writer, "clip.mkv", jpegTrack)
	if err == nil {
		err = muxer.Close() // The header may have waited in a buffer.
	}
	if !errors.Is(err, diskFull) {
		t.Errorf("got %v, want %v", err, diskFull)
	}
}

func TestACodecsHeadersEndAtItsFirstGroupOrPicture(t *testing.T) {
	const (
		sequence = "\x00\x00\x01\xb3sequence"
		layer    = "\x00\x00\x01\x20layer"
	)
	for _, c := range []struct{ codec, frame, want string }{
		{codec: "mpeg2video", frame: sequence + mpeg2GroupStart + "g" + mpeg2PictureStart, want: sequence},
		{codec: "mpeg1video", frame: sequence + mpeg2PictureStart + "p" + mpeg2GroupStart, want: sequence},
		{codec: "mpeg4", frame: layer + mpeg4GroupStart + "g" + mpeg4PictureStart, want: layer},
		{codec: "mpeg4", frame: layer + mpeg4PictureStart, want: layer},
		{codec: "h264", frame: "whole frame", want: "whole frame"},
		{codec: "mjpeg", frame: "whole frame", want: ""},
	} {
		if got := headersOf(Track{Codec: c.codec, FirstFrame: []byte(c.frame)}); string(got) != c.want {
			t.Errorf("%s: the headers of %q are %q, want %q", c.codec, c.frame, got, c.want)
		}
	}
}
