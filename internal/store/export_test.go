package store

import (
	"context"
	"errors"
	"math"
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

// probe returns the values of the entries that ffprobe finds in a file.
func probe(t *testing.T, path, entries string) []string {
	t.Helper()
	cmd := exec.Command("ffprobe", "-v", "error", "-show_entries", entries, "-of", "default=nw=1:nk=1", path)
	out, err := cmd.Output()
	testkit.Must(t, err)
	return strings.Fields(string(out))
}

func TestAnExportHasOneTimelineWhateverTheClockDid(t *testing.T) {
	s, _ := storeWithSegments(t, 0, 4*time.Second, 2020*time.Millisecond, -time.Hour, 9*time.Hour)
	clip, err := s.Plan(t.Context(), report.Query{Stream: "cam"})
	testkit.Must(t, err)
	for _, name := range []string{"out.mp4", "out.mkv", "out.ts"} {
		file, err := os.Create(filepath.Join(t.TempDir(), name))
		testkit.Must(t, err)
		_, err = clip.Export(t.Context(), file, name)
		testkit.Must(t, errors.Join(err, file.Close()))

		var times []float64
		for _, text := range probe(t, file.Name(), "packet=pts_time") {
			at, _ := strconv.ParseFloat(text, 64)
			times = append(times, at)
		}
		if len(times) != 500 || !slices.IsSorted(times) {
			t.Fatalf("%s has the times %v, want 500 in order", name, times)
		}
		// Of the 499 steps between frames, one is the long gap, which is shortened to an hour.
		const want = 498*0.04 + 3600
		if got := times[499] - times[0]; math.Abs(got-want) > 0.01 {
			t.Errorf("%s lasts %v s, want %v s", name, got, want)
		}
	}
}

func TestAnExportNamesASegmentThatItCannotRead(t *testing.T) {
	for name, damage := range map[string]func(path string) error{
		"missing":   os.Remove,
		"truncated": func(path string) error { return os.Truncate(path, 20000) },
		"zeroed":    func(path string) error { return os.WriteFile(path, make([]byte, 5000), fileMode) },
	} {
		t.Run(name, func(t *testing.T) {
			s, segments := storeWithSegments(t, 0, 4*time.Second, 8*time.Second)
			damaged := segments[1].File
			testkit.Must(t, damage(s.Path(damaged)))
			_, err := s.Plan(t.Context(), report.Query{Stream: "cam"})
			if err == nil || !strings.Contains(err.Error(), damaged) {
				t.Errorf("Plan gave %v, want an error that names %s", err, damaged)
			}

			before := report.Query{Stream: "cam", To: segments[0].End}
			after := report.Query{Stream: "cam", From: segments[2].Start}
			for _, q := range []report.Query{before, after} {
				clip, err := s.Plan(t.Context(), q)
				testkit.Must(t, err)
				if got := len(clip.presentationTimes()); got != 100 {
					t.Errorf("%+v has %d frames, want 100", q, got)
				}
			}
		})
	}
}

func TestAnExportDropsFramesThatLeadOutOfABreak(t *testing.T) {
	s, r := startRecorder(t, Options{})
	frames := framesOf("mpeg2.ts")
	openKey := slices.IndexFunc(frames, func(f ingest.Frame) bool { return f.Leading }) - 1
	feed(r, frames[:openKey])
	feed(r, delayed(frames[openKey:], time.Minute))
	r.Close()

	clip, err := s.Plan(t.Context(), report.Query{Stream: "cam"})
	testkit.Must(t, err)
	want := len(frames) - 2
	if got := len(clip.presentationTimes()); got != want {
		t.Errorf("the clip has %d frames, want %d, which is all but the two leading frames", got, want)
	}
}

func TestAPlanEndsWithItsRequest(t *testing.T) {
	s, _ := storeWithSegments(t, 0)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Plan(ctx, report.Query{Stream: "cam"}); !errors.Is(err, context.Canceled) {
		t.Errorf("Plan gave %v, want %v", err, context.Canceled)
	}
}

func TestAPlanRefusesTooManyFrames(t *testing.T) {
	s, _ := storeWithSegments(t, 0)
	_, err := s.writer.Exec("UPDATE segments SET frames = ?", maxClipFrames+1)
	testkit.Must(t, err)
	if _, err := s.Plan(t.Context(), report.Query{Stream: "cam"}); !errors.Is(err, ErrRangeTooWide) {
		t.Errorf("Plan gave %v, want ErrRangeTooWide", err)
	}
}

func TestASegmentSaysWhatItIs(t *testing.T) {
	s, segments := storeWithSegments(t, 1500*time.Microsecond)
	got := probe(t, s.Path(segments[0].File), "format_tags=title,creation_time")
	if want := []string{"cam", "2026-03-01T12:00:00.001500Z"}; !slices.Equal(got, want) {
		t.Errorf("the file's tags are %q, want %q", got, want)
	}
}
