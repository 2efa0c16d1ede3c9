package main

import (
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"example.org/mpsd/client"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// python is Debian's, which has the packages that scripts/setup installs.
const python = "/usr/bin/python3"

// serveReaders is serve with a socket, which the test's own clients and child processes find through the environment.
func serveReaders(t *testing.T, args ...string) *app {
	t.Helper()
	socket := filepath.Join(t.TempDir(), "s")
	t.Setenv("MPSD_SOCKET", socket)
	usePythonClient(t)
	return serve(t, append(args, "--socket", socket)...)
}

func usePythonClient(t *testing.T) {
	t.Setenv("PYTHONPATH", clip("../client/python"))
	t.Setenv("PYTHONDONTWRITEBYTECODE", "1")
}

func openReader(t *testing.T, stream string, opt client.Options) *client.Reader {
	t.Helper()
	reader, err := client.Open(t.Context(), stream, opt)
	must(t, err)
	t.Cleanup(reader.Close)
	return reader
}

func nextPicture(t *testing.T, reader *client.Reader) *client.Picture {
	t.Helper()
	picture, err := reader.Next(t.Context())
	must(t, err)
	return picture
}

func pictureMD5(p *client.Picture) string {
	sum := md5.New()
	for i, plane := range p.Planes {
		for y := range plane.Height {
			sum.Write(p.Row(i, y))
		}
	}
	return fmt.Sprintf("%x", sum.Sum(nil))
}

func expectPictureOf(t *testing.T, name, checksum string) {
	t.Helper()
	if !slices.Contains(testkit.FrameMD5(t, clip(name)), checksum) {
		t.Errorf("a picture of %s is none of ffmpeg's", name)
	}
}

func TestReadersGetFFmpegsPicturesInEveryCodec(t *testing.T) {
	names := []string{"mpeg1.mpg", "mpeg2.ts", "mpeg4.mp4", "h264-bframes.mkv", "h265-422-10bit.mkv", "jpeg.mkv"}
	args := []string{"--loop"}
	for _, name := range names {
		args = append(args, name+"="+clip(name))
	}
	a := serveReaders(t, args...)
	for _, name := range names {
		reader := openReader(t, name, client.Options{})
		for range 8 {
			expectPictureOf(t, name, pictureMD5(nextPicture(t, reader)))
		}
	}
	a.stop() // This fails if any reader's memory has not come back.
	if _, err := os.Stat(os.Getenv("MPSD_SOCKET")); err == nil {
		t.Error("the socket is still there")
	}
}

func TestAConvertedPictureHasItsStreamsColours(t *testing.T) {
	file := filepath.Join(t.TempDir(), "709.mp4")
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "color=0x20c040:size=64x64:duration=0.2,format=rgb24",
		"-vf", "scale=out_color_matrix=bt709", "-pix_fmt", "yuv420p", "-colorspace", "bt709", file)
	a := serveReaders(t, "--loop", file)
	if original := nextPicture(t, openReader(t, "709", client.Options{})); original.Color.Matrix != 1 {
		t.Errorf("the colours are described as %+v, want the matrix 1", original.Color)
	}
	pixel := nextPicture(t, openReader(t, "709", client.Options{Format: "rgb24", Width: 16, Height: 16})).Row(0, 8)[:3]
	for i, want := range []int{0x20, 0xc0, 0x40} {
		if off := int(pixel[i]) - want; off < -4 || off > 4 {
			t.Errorf("got the colour %x, want 20c040", pixel)
		}
	}
	a.stop()
}

func TestAReaderLivesThroughACrashAndACamerasRestart(t *testing.T) {
	url := rtpURL(t)
	a := serveReaders(t, "gate="+url)
	reader := openReader(t, "gate", client.Options{Hold: 2})
	sendJPEGClip(t, url)
	held := nextPicture(t, reader)
	checksum := pictureMD5(held)

	must(t, syscall.Kill(a.children()[0], syscall.SIGKILL))
	a.awaitSuccessor()
	testkit.FFmpeg(t, "-readrate", "8", "-f", "lavfi", "-i", "testsrc=size=96x64:duration=0.4", "-pix_fmt", "yuv420p",
		"-c:v", "libx264", "-tune", "zerolatency", "-f", "rtp", url)
	if picture := nextPicture(t, reader); picture.Width != 96 || picture.SenderTime.IsZero() {
		t.Errorf("got a picture %d wide from %v, want one 96 wide with RTCP's time", picture.Width, picture.SenderTime)
	}
	if pictureMD5(held) != checksum {
		t.Error("a picture changed while it was held")
	}

	a.awaitStream("gate", func(s report.Stream) bool { return s.Readers == 1 })
	a.expect(204, "DELETE", "/api/v1/streams/gate", "")
	if _, err := reader.Next(t.Context()); !errors.Is(err, io.EOF) {
		t.Errorf("after its stream was removed, the reader got %v, want the end", err)
	}
	a.stop()
}

func TestThePythonClient(t *testing.T) {
	a := serveReaders(t, "--loop", "--memory", "64MiB", "gate="+clip("h264.mp4"), "dark="+rtpURL(t))
	runTool(t, python, "-m", "pytest", "-q", "-p", "no:cacheprovider", clip("../client/python/tests"))
	a.stop()
}

// buildCClient returns the path of the program that tries the C header.
func buildCClient(t *testing.T) string {
	program := filepath.Join(t.TempDir(), "client")
	runTool(t, "cc", "-Wall", "-Werror", "-I", clip("../client/c"), "-o", program, "testdata/programs/client.c")
	return program
}

func TestTheCClientReadsPictures(t *testing.T) {
	a := serveReaders(t, "--loop", "gate="+clip("h264.mp4"), "dark="+rtpURL(t))
	program := buildCClient(t)
	planes, err := exec.CommandContext(t.Context(), program, "read", "gate").Output()
	must(t, err)
	expectPictureOf(t, "h264.mp4", fmt.Sprintf("%x", md5.Sum(planes)))
	said, _ := exec.CommandContext(t.Context(), program, "read", "yard").CombinedOutput()
	contains(t, string(said), `none of that name: the streams on this node are "gate", "dark"`)
	a.stop()
}

func TestCatFeedsFFmpegThroughAChangeOfSize(t *testing.T) {
	url := rtpURL(t)
	a := serveReaders(t, "--loop", "file="+clip("h265-422-10bit.mkv"), "live="+url)
	piped := start(t, "cat", "file", "--frames", "4").succeed().stdout.String()
	sums := testkit.FrameMD5(t, testkit.WriteFile(t, "file.y4m", []byte(piped)))
	if len(sums) != 4 {
		t.Errorf("ffmpeg found %d pictures, want 4", len(sums))
	}
	for _, sum := range sums {
		expectPictureOf(t, "h265-422-10bit.mkv", sum)
	}

	cat := start(t, "cat", "live")
	a.awaitStream("live", func(s report.Stream) bool { return s.Readers == 1 })
	for _, size := range []string{"64x48", "128x96"} {
		testkit.FFmpeg(t, "-re", "-f", "lavfi", "-i", "testsrc=duration=0.5:rate=30:size="+size, "-pix_fmt", "yuv420p",
			"-c:v", "libx264", "-tune", "zerolatency", "-f", "rtp", url)
	}
	cat.awaitLog("has changed to 128x96 yuv420p, and is scaled to 64x48")
	a.stop()
	header, pictures, _ := strings.Cut(cat.succeed().stdout.String(), "\n")
	contains(t, header, "W64 H48 F30:1")
	if pictureSize := len("FRAME\n") + 64*48*3/2; len(pictures)%pictureSize != 0 {
		t.Errorf("%d bytes are not whole pictures of %d", len(pictures), pictureSize)
	}
}
