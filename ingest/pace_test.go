package ingest_test

import (
	"context"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

func TestEveryClipLoopsAtItsOwnRate(t *testing.T) {
	const frameTime = 40 * time.Millisecond
	var clips []string
	for _, pattern := range []string{"*.avi", "*.mkv", "*.mp4", "*.mpg", "*.ts"} {
		matches, err := filepath.Glob(testkit.Clip(pattern))
		testkit.Must(t, err)
		clips = append(clips, matches...)
	}
	for _, clip := range clips {
		synctest.Test(t, func(t *testing.T) {
			source, err := ingest.Open(clip, ingest.Options{Loop: true})
			testkit.Must(t, err)
			defer source.Close()
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second-time.Millisecond)
			defer cancel()
			var frames frameList
			testkit.Must(t, source.Run(ctx, &frames))
			if len(frames) != 125 {
				t.Fatalf("%s: got %d frames in 5 s, want 125", clip, len(frames))
			}
			for i, f := range frames {
				got := f.Arrival.Sub(frames[0].Arrival)
				if want := time.Duration(i) * frameTime; got != want {
					t.Fatalf("%s: frame %d came after %v, want %v", clip, i, got, want)
				}
			}
		})
	}
}
