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
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

// frames is an ingest.Sink that keeps what it gets.
type frames []ingest.Frame

func (s *frames) Frame(f ingest.Frame) { *s = append(*s, f) }
func (*frames) Pause()                 {}
func (*frames) Notice(error)           {}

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
	coded := read("../testdata/h264.mp4") // from package ingest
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

func TestBitExactWithinTheReservation(t *testing.T) {
	clips, _ := filepath.Glob(testkit.Clip("[hjm]*.[mta][^h]*"))
	if len(clips) < 15 {
		t.Fatalf("only %d clips", len(clips))
	}
	for _, clip := range clips {
		for _, threads := range []int{1, 3} {
			t.Run(fmt.Sprint(filepath.Base(clip), "/", threads), func(t *testing.T) {
				coded, memory := read(clip), memregions.New(64<<20)
				d, err := decode.New(coded[0].Format, threads, memory)
				testkit.Must(t, err)
				reserved := d.Reserved()
				var got []string
				var shown *decode.Output
				take := func(outputs []decode.Output) {
					for _, out := range outputs {
						if shown != nil {
							shown.Picture.Release()
						}
						sum := out.Picture.MD5()
						got, shown = append(got, hex.EncodeToString(sum[:])), &out
						if w, h := out.Picture.Size(); out.Corrupt || w != coded[0].Format.Width || h != coded[0].Format.Height {
							t.Errorf("picture of %dx%d, corrupt %v, for %+v", w, h, out.Corrupt, coded[0].Format)
						}
					}
				}
				for i, f := range coded {
					outputs, err := d.Decode(f.Data, int64(i))
					testkit.Must(t, err)
					take(outputs)
				}
				if threads == 1 && d.Reserved() != reserved {
					t.Errorf("reserved %d bytes for %+v, and then needed %d", reserved, coded[0].Format, d.Reserved())
				}
				take(d.Drain())
				if want := testkit.FrameMD5(t, clip); !slices.Equal(got, want) {
					t.Errorf("%d pictures differ from ffmpeg's %d", len(got), len(want))
				}

				d.Close()
				if memory.Close() == nil {
					t.Error("the memory was given back under a picture in use")
				}
				shown.Picture.Release()
				testkit.Must(t, memory.Close())
			})
		}
	}
}

func TestShortMemoryIsNamed(t *testing.T) {
	coded := read(testkit.Clip("h264.mp4"))
	var short *memregions.ShortError
	if _, err := decode.New(coded[0].Format, 1, memregions.New(100<<10)); !errors.As(err, &short) || short.Need < 3*320*240*3/2 {
		t.Fatalf("got %v", err)
	}

	// A reader that keeps every picture makes the pool grow until it cannot.
	d, err := decode.New(coded[0].Format, 1, memregions.New(2<<20))
	testkit.Must(t, err)
	defer d.Close()
	for i := 0; err == nil; i++ {
		_, err = d.Decode(coded[i].Data, 0)
	}
	if !errors.As(err, &short) {
		t.Errorf("got %v", err)
	}
}

func TestHeadersThatUnderstateThePictureAreCaught(t *testing.T) {
	f := read(testkit.Clip("h264.mp4"))[0]
	f.Format.Height, f.Format.CodedHeight = 160, 160
	d, err := decode.New(f.Format, 1, memregions.New(8<<20))
	testkit.Must(t, err)
	defer d.Close()
	if outputs, err := d.Decode(f.Data, 0); err == nil || len(outputs) > 0 {
		t.Errorf("got %d pictures, and error %v", len(outputs), err)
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
	sum := outputs[0].Picture.MD5()
	if _, err := d.Decode(first.Data, 1); err == nil || hex.EncodeToString(sum[:]) != testkit.FrameMD5(t, testkit.Clip("h264.mp4"))[0] {
		t.Errorf("%x, %v", sum, err)
	}
}
