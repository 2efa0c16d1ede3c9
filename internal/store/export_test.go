package store

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// recorded returns a store with a segment of 100 frames, or 4 s, at each offset
// from epoch, and those segments in the order of their recording.
func recorded(t *testing.T, offsets ...time.Duration) (*Store, []report.Recording) {
	s, r, _ := record(t, 32<<20)
	frames := framesOf("h264.mp4")
	for _, offset := range offsets {
		for _, f := range frames {
			f.Arrival = f.Arrival.Add(offset)
			r.Frame("cam", &f)
		}
	}
	r.Close()
	return s, segmentsOf(t, s)
}

func segmentsOf(t *testing.T, s *Store) []report.Recording {
	all, err := s.Recordings(t.Context(), report.Query{})
	testkit.Must(t, err)
	slices.SortFunc(all, func(a, b report.Recording) int { return int(a.ID - b.ID) })
	return all
}

func probe(t *testing.T, path, entries string) []string {
	out, err := exec.Command("ffprobe", "-v", "error", "-show_entries", entries, "-of", "default=nw=1:nk=1", path).Output()
	testkit.Must(t, err)
	return strings.Fields(string(out))
}

func TestAnExportHasOneTimelineWhateverTheClockDid(t *testing.T) {
	s, _ := recorded(t, 0, 4*time.Second, 2020*time.Millisecond, -time.Hour, 9*time.Hour)
	cut, err := s.Plan(t.Context(), report.Query{Stream: "cam"})
	testkit.Must(t, err)
	for _, name := range []string{"out.mp4", "out.mkv", "out.ts"} {
		file, err := os.Create(filepath.Join(t.TempDir(), name))
		testkit.Must(t, err)
		_, err = cut.Export(t.Context(), file, name)
		testkit.Must(t, errors.Join(err, file.Close()))
		var times []float64
		for _, text := range probe(t, file.Name(), "packet=pts_time") {
			at, _ := strconv.ParseFloat(text, 64)
			times = append(times, at)
		}
		const want = 498*0.04 + 3600
		if length := times[len(times)-1] - times[0]; len(times) != 500 || !slices.IsSorted(times) || length < want-0.01 || length > want+0.01 {
			t.Errorf("%s: %d frames in %v s, in order: %v", name, len(times), length, slices.IsSorted(times))
		}
	}
}

func TestAnExportNamesASegmentThatItCannotRead(t *testing.T) {
	for name, harm := range map[string]func(path string) error{
		"missing":   os.Remove,
		"truncated": func(path string) error { return os.Truncate(path, 20000) },
		"zeroed":    func(path string) error { return os.WriteFile(path, make([]byte, 5000), 0o640) },
	} {
		s, segments := recorded(t, 0, 4*time.Second, 8*time.Second)
		testkit.Must(t, harm(s.Path(segments[1].File)))
		if _, err := s.Plan(t.Context(), report.Query{Stream: "cam"}); err == nil || !strings.Contains(err.Error(), segments[1].File) {
			t.Errorf("%s: got %v", name, err)
		}
		for _, side := range []report.Query{{Stream: "cam", To: segments[0].End}, {Stream: "cam", From: segments[2].Start}} {
			if cut, err := s.Plan(t.Context(), side); err != nil || len(cut.presentationTimes()) != 100 {
				t.Errorf("%s: %+v: %v", name, side, err)
			}
		}
	}
}

func TestAnExportDropsFramesThatLeadOutOfABreak(t *testing.T) {
	s, r, _ := record(t, 1<<20)
	frames := framesOf("mpeg2.ts")
	open := slices.IndexFunc(frames, func(f ingest.Frame) bool { return f.Leading }) - 1
	for i, f := range frames {
		if i >= open {
			f.Arrival = f.Arrival.Add(time.Minute)
		}
		r.Frame("cam", &f)
	}
	r.Close()
	cut, err := s.Plan(t.Context(), report.Query{Stream: "cam"})
	testkit.Must(t, err)
	if got := len(cut.presentationTimes()); got != len(frames)-2 {
		t.Errorf("%d of %d frames", got, len(frames))
	}
}

func TestAPlanEndsWithItsRequest(t *testing.T) {
	s, _ := recorded(t, 0)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Plan(ctx, report.Query{Stream: "cam"}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	_, err := s.writer.Exec("UPDATE segments SET frames = ?", maxCutFrames+1)
	testkit.Must(t, err)
	if _, err := s.Plan(t.Context(), report.Query{Stream: "cam"}); !errors.Is(err, ErrRange) {
		t.Errorf("got %v", err)
	}
}

func TestASegmentSaysWhatItIs(t *testing.T) {
	s, segments := recorded(t, 1500*time.Microsecond)
	if got := probe(t, s.Path(segments[0].File), "format_tags=title,creation_time"); !slices.Equal(got, []string{"cam", "2026-03-01T12:00:00.001500Z"}) {
		t.Errorf("got %q", got)
	}
}
