package store

import (
	"context"
	"fmt"
	"image"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var epoch = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// framesOf returns a clip's frames as if they had arrived from epoch on.
func framesOf(clip string) (frames []ingest.Frame) {
	(&Store{dir: testkit.Clip("")}).readSegment(context.Background(), &report.Recording{File: clip}, func(f *ingest.Frame, _ time.Time) bool {
		f.Arrival = epoch.Add(time.Duration(len(frames)) * 40 * time.Millisecond)
		frames = append(frames, *f)
		return true
	})
	return frames
}

func record(t *testing.T, queueBytes int64) (*Store, *Recorder, *memregions.Regions) {
	s, err := Create(t.TempDir())
	testkit.Must(t, err)
	memory := memregions.New(64 << 20)
	t.Cleanup(func() {
		testkit.Must(t, s.Close())
		testkit.Must(t, memory.Close())
	})
	return s, s.Record(Options{Segment: time.Minute, Buffers: memory, QueueBytes: queueBytes, Log: t.Logf}), memory
}

func TestAStalledDiskCostsOnlyCountedFrames(t *testing.T) {
	s, r, _ := record(t, 64<<10)
	stall, err := s.writer.Begin() // holds the connection, as a disk that does not answer would
	testkit.Must(t, err)
	frames := framesOf("h264.mp4")
	for i := range frames {
		r.Frame("cam", &frames[i])
	}
	if status := r.Status(); status.Unrecorded == 0 || !strings.Contains(status.Error, "too slow") {
		t.Errorf("%+v", status)
	}
	testkit.Must(t, stall.Rollback())
	r.Close()
	kept, err := s.Recordings(t.Context(), report.Query{})
	if status := r.Status(); err != nil || status.Recorded+status.Unrecorded != 100 || kept[0].Frames != status.Recorded {
		t.Errorf("%+v, %+v, %v", status, kept, err)
	}
}

func TestAWildTimestampDoesNotStretchARecording(t *testing.T) {
	s, r, _ := record(t, 1<<20)
	frames := framesOf("h264.mp4")
	frames[30].PTS += 3 * time.Hour
	for i := range frames {
		r.Frame("cam", &frames[i])
	}
	r.Close()
	if kept, err := s.Recordings(t.Context(), report.Query{}); err != nil || len(kept) != 1 || !kept[0].End.Equal(epoch.Add(99*40*time.Millisecond)) {
		t.Errorf("%+v, %v", kept, err)
	}
}

func TestAStillIsThePictureOfItsTime(t *testing.T) {
	for _, clip := range []string{"h264-bframes.mkv", "mpeg2.ts"} {
		s, r, memory := record(t, 1<<20)
		r.opt.Segment = time.Millisecond // one for each group of pictures
		frames := framesOf(clip)
		for i := range frames {
			r.Frame("cam", &frames[i])
		}
		r.Close()
		want := []byte(testkit.FFmpeg(t, "-i", testkit.Clip(clip), "-fps_mode", "passthrough", "-pix_fmt", "gray", "-f", "rawvideo", "-"))
		const area = 322 * 182
		for n := range frames {
			at := epoch.Add(time.Duration(n) * 40 * time.Millisecond)
			still, err := s.Still(t.Context(), "cam", at, image.Point{}, memory)
			testkit.Must(t, err)
			if got := nearest(still.(*image.YCbCr).Y, want, area); got != n {
				t.Errorf("%s: the still of frame %d shows frame %d", clip, n, got)
			}
			cut, err := s.Plan(t.Context(), report.Query{Stream: "cam", From: at, To: at})
			testkit.Must(t, err)
			if !slices.Contains(cut.presentationTimes(), at.Sub(cut.Start())) {
				t.Errorf("%s: a cut at frame %d lacks it", clip, n)
			}
		}
	}
}

func TestTheLatestStillPassesOverASegmentThatHasJustBegun(t *testing.T) {
	s, _ := recorded(t, 0)
	g, err := s.createSegment("cam", &framesOf("h264.mp4")[0], epoch.Add(4*time.Second))
	testkit.Must(t, err)
	for _, at := range []time.Time{{}, g.Start} {
		if _, err := s.Still(t.Context(), "cam", at, image.Point{}, memregions.New(64<<20)); err != nil {
			t.Errorf("at %v: %v", at, err)
		}
	}
	testkit.Must(t, g.finish())
}

// nearest returns which of the pictures is most like the given one.
func nearest(picture, pictures []byte, size int) (best int) {
	least := 1 << 62
	for n := range len(pictures) / size {
		sum := 0
		for i, v := range pictures[n*size:][:size] {
			sum += max(int(v)-int(picture[i]), int(picture[i])-int(v))
		}
		if sum < least {
			best, least = n, sum
		}
	}
	return best
}

func TestANewerFormatIsLeftAlone(t *testing.T) {
	s, r, _ := record(t, 0)
	r.Close()
	_, err := s.writer.Exec(fmt.Sprint("PRAGMA user_version = ", len(migrations)+1))
	testkit.Must(t, err)
	if _, err := Open(s.dir); err == nil || !strings.Contains(err.Error(), "newer mpsd") {
		t.Errorf("got %v", err)
	}
}
