package av_test

import (
	"bytes"
	"io"
	"os"
	"testing"

	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/testkit"
)

func TestH265InMP4IsTaggedForApplesPlayers(t *testing.T) {
	demuxer, err := av.OpenDemuxer(testkit.Clip("h265.mp4"), false)
	testkit.Must(t, err)
	defer demuxer.Close()
	first, err := demuxer.Read()
	testkit.Must(t, err)
	file, err := os.Create(testkit.WriteFile(t, "a.mp4", nil))
	testkit.Must(t, err)
	defer file.Close()

	muxer, err := av.NewMuxer(file, "a.mp4", av.Track{Codec: "hevc", Width: 322, Height: 182, FirstFrame: first.Data})
	testkit.Must(t, err)
	testkit.Must(t, muxer.Write(first.Data, 0, 0, true))
	testkit.Must(t, muxer.Close())
	written, err := io.ReadAll(io.NewSectionReader(file, 0, 1<<20))
	if err != nil || !bytes.Contains(written, []byte("hvc1")) || bytes.Contains(written, []byte("hev1")) {
		t.Errorf("the file is not tagged hvc1: %v", err)
	}
}
