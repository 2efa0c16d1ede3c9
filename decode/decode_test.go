package decode_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"log"
	"path/filepath"
	"slices"
	"testing"

	"example.org/mpsd/decode"
	"example.org/mpsd/framebuf"
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

// frames is an ingest.Sink that keeps what it gets.
type frames []ingest.Frame

func (s *frames) Frame(f ingest.Frame) { *s = append(*s, f) }
func (*frames) Pause()                 {}
func (*frames) Notice(error)           {}

// read returns all the coded frames of a file.
func read(path string) (list frames) {
	source, err := ingest.Open(path, ingest.Options{Unpaced: true})
	if err != nil {
		log.Fatal(err)
	}
	err = source.Run(context.Background(), &list)
	source.Close()
	if err != nil {
		log.Fatal(err)
	}
	return list
}

func Example() {
	coded := read("../testdata/h264.mp4") // The frames come from package ingest.
	decoder, err := decode.New(coded[0].Format, 1, memregions.New(64<<20))
	if err != nil {
		log.Fatal(err)
	}
	defer decoder.Close()
	for i, frame := range coded[:2] {
		outputs, err := decoder.Decode(frame.Data, int64(i))
		if err != nil {
			log.Print(err)
		}
		for _, out := range outputs {
			width, height := out.Picture.Size()
			fmt.Printf("frame %d: %dx%d\n", out.ID, width, height)
			out.Picture.Release()
		}
	}
	// Output:
	// frame 0: 320x240
	// frame 1: 320x240
}

// viewer treats pictures as a display does, and keeps each until the next one comes.
type viewer struct {
	t      *testing.T
	format ingest.Format
	// checksums holds the MD5 of each picture so far.
	checksums []string
	shown     *framebuf.Picture
}

func (v *viewer) show(outputs []decode.Output) {
	v.t.Helper()
	for _, out := range outputs {
		if v.shown != nil {
			v.shown.Release()
		}
		v.shown = out.Picture
		v.checksums = append(v.checksums, checksum(out.Picture))
		if out.Corrupt {
			v.t.Errorf("the picture of frame %d is corrupt", out.ID)
		}
		if width, height := out.Picture.Size(); width != v.format.Width || height != v.format.Height {
			v.t.Errorf("got a picture of %dx%d, want that of %+v", width, height, v.format)
		}
	}
}

func checksum(p *framebuf.Picture) string {
	sum := p.MD5()
	return hex.EncodeToString(sum[:])
}

func TestBitExactWithinTheReservation(t *testing.T) {
	// The pattern matches the clips that are named after their codecs, and not the script that makes them.
	clips, err := filepath.Glob(testkit.Clip("[hjm]*.[mta][^h]*"))
	testkit.Must(t, err)
	if len(clips) < 15 {
		t.Fatalf("found %d clips, want at least 15", len(clips))
	}
	for _, clip := range clips {
		for _, threads := range []int{1, 3} {
			t.Run(fmt.Sprint(filepath.Base(clip), "/", threads), func(t *testing.T) {
				checkBitExact(t, clip, threads)
			})
		}
	}
}

func checkBitExact(t *testing.T, clip string, threads int) {
	coded := read(clip)
	format := coded[0].Format
	memory := memregions.New(64 << 20)
	d, err := decode.New(format, threads, memory)
	testkit.Must(t, err)
	reserved := d.Reserved()

	v := viewer{t: t, format: format}
	for i, f := range coded {
		outputs, err := d.Decode(f.Data, int64(i))
		testkit.Must(t, err)
		v.show(outputs)
	}
	if threads == 1 && d.Reserved() != reserved {
		t.Errorf("reserved %d bytes for %+v, and then needed %d", reserved, format, d.Reserved())
	}
	v.show(d.Drain())
	if want := testkit.FrameMD5(t, clip); !slices.Equal(v.checksums, want) {
		t.Errorf("%d pictures differ from ffmpeg's %d", len(v.checksums), len(want))
	}

	d.Close()
	if memory.Close() == nil {
		t.Error("the memory was given back under a picture in use")
	}
	v.shown.Release()
	testkit.Must(t, memory.Close())
}

func TestShortMemoryIsNamed(t *testing.T) {
	coded := read(testkit.Clip("h264.mp4"))
	var short *memregions.ShortError
	const threePictures = 3 * 320 * 240 * 3 / 2
	_, err := decode.New(coded[0].Format, 1, memregions.New(100<<10))
	if !errors.As(err, &short) || short.Need < threePictures {
		t.Fatalf("got %v, want a ShortError for at least %d bytes", err, threePictures)
	}

	// A reader that keeps every picture makes the pool grow until it cannot.
	d, err := decode.New(coded[0].Format, 1, memregions.New(2<<20))
	testkit.Must(t, err)
	defer d.Close()
	for i := 0; err == nil; i++ {
		_, err = d.Decode(coded[i].Data, 0)
	}
	if !errors.As(err, &short) {
		t.Errorf("got %v, want a ShortError", err)
	}
}

func TestHeadersThatUnderstateThePictureAreCaught(t *testing.T) {
	f := read(testkit.Clip("h264.mp4"))[0]
	f.Format.Height = 160
	f.Format.CodedHeight = 160
	d, err := decode.New(f.Format, 1, memregions.New(8<<20))
	testkit.Must(t, err)
	defer d.Close()
	if outputs, err := d.Decode(f.Data, 0); err == nil || len(outputs) > 0 {
		t.Errorf("got %d pictures and error %v, want only an error", len(outputs), err)
	}
}

func TestFramesMayShareOneBuffer(t *testing.T) {
	coded := read(testkit.Clip("h264.mp4"))
	var all []byte
	for _, f := range coded {
		if !bytes.Equal(f.Data[len(f.Data):][:ingest.Padding], make([]byte, ingest.Padding)) {
			t.Fatal("a frame from ingest would be copied")
		}
		all = append(all, f.Data...)
	}
	before := bytes.Clone(all)
	d, err := decode.New(coded[0].Format, 1, memregions.New(64<<20))
	testkit.Must(t, err)
	defer d.Close()
	rest := all
	for _, f := range coded {
		outputs, err := d.Decode(rest[:len(f.Data)], 0)
		testkit.Must(t, err)
		outputs[0].Picture.Release()
		rest = rest[len(f.Data):]
	}
	if !bytes.Equal(all, before) {
		t.Error("the caller's buffer was written to")
	}
}

func TestASecondCloseFreesNoPicture(t *testing.T) {
	first := read(testkit.Clip("h264.mp4"))[0]
	d, err := decode.New(first.Format, 1, memregions.New(64<<20))
	testkit.Must(t, err)
	outputs, err := d.Decode(first.Data, 0)
	testkit.Must(t, err)
	defer outputs[0].Picture.Release()
	d.Close()
	d.Close()
	want := testkit.FrameMD5(t, testkit.Clip("h264.mp4"))[0]
	if got := checksum(outputs[0].Picture); got != want {
		t.Errorf("after Close the picture has the checksum %s, want %s", got, want)
	}
	if _, err := d.Decode(first.Data, 1); err == nil {
		t.Error("a closed decoder took a frame, want an error")
	}
}
