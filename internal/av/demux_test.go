package av

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"example.org/mpsd/internal/testkit"
)

func TestAFileThatIsCutShortGivesItsFramesAndThenAnError(t *testing.T) {
	path := filepath.Join(t.TempDir(), "clip.mkv")
	frame := writeClip(t, path, 0, time.Second, 2*time.Second)
	whole, err := os.ReadFile(path)
	testkit.Must(t, err)
	middleOfLastFrame := bytes.LastIndex(whole, frame) + len(frame)/2
	testkit.Must(t, os.Truncate(path, int64(middleOfLastFrame)))

	demuxer, err := OpenDemuxer(path, false)
	testkit.Must(t, err)
	defer demuxer.Close()
	for range 2 {
		_, err := demuxer.Read()
		testkit.Must(t, err)
	}
	if _, err := demuxer.Read(); err == nil || errors.Is(err, io.EOF) {
		t.Errorf("after two frames got %v, want an error that describes the damage", err)
	}
}

func TestAPictureIsNotTakenForAPatternOfNames(t *testing.T) {
	picture, err := EncodeJPEG(oddPicture())
	testkit.Must(t, err)
	demuxer, err := OpenDemuxer(testkit.WriteFile(t, "100%d.JPG", picture), true)
	testkit.Must(t, err)
	defer demuxer.Close()
	if demuxer.Codec != "mjpeg" {
		t.Errorf("the codec is %q, want mjpeg", demuxer.Codec)
	}
}

func TestAListOfOtherFilesIsRefused(t *testing.T) {
	list := testkit.WriteFile(t, "list.ffconcat", []byte("ffconcat version 1.0\nfile clip.mkv\n"))
	writeClip(t, filepath.Join(filepath.Dir(list), "clip.mkv"), 0)
	if demuxer, err := OpenDemuxer(list, true); err == nil {
		demuxer.Close()
		t.Error("a concat list was opened, want an error")
	}
}

func TestATransportStreamIsWholeAtAnySizeOfPacket(t *testing.T) {
	for size, want := range map[int]bool{5 * 188: false, 5 * 192: false, 5 * 204: false, 5*188 + 1: true} {
		path := testkit.WriteFile(t, "clip.ts", make([]byte, size))
		if got := endsInPartialPacket(path); got != want {
			t.Errorf("%d bytes: endsInPartialPacket gave %v, want %v", size, got, want)
		}
	}
}
