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

type arrivals []time.Time

func (a *arrivals) Frame(f ingest.Frame) { *a = append(*a, f.Arrival) }
func (*arrivals) Pause()                 {}
func (*arrivals) Notice(error)           {}

func TestEveryClipLoopsAtItsOwnRate(t *testing.T) {
	clips, _ := filepath.Glob(testkit.Clip("*.[mta][^h]*"))
	for _, clip := range clips {
		synctest.Test(t, func(t *testing.T) {
			source, err := ingest.Open(clip, ingest.Options{Loop: true})
			testkit.Must(t, err)
			defer source.Close()
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second-time.Millisecond)
			defer cancel()
			var got arrivals
			testkit.Must(t, source.Run(ctx, &got))
			if len(got) != 125 {
				t.Fatalf("%s: %d frames in 5 s", clip, len(got))
			}
			for i, at := range got {
				if after := at.Sub(got[0]); after != time.Duration(i)*40*time.Millisecond {
					t.Fatalf("%s: frame %d came after %v", clip, i, after)
				}
			}
		})
	}
}
