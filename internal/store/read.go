package store

import (
	"context"
	"fmt"
	"os"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
)

// visitor gets frames in decoding order, with the time at which each is shown,
// and returns false to stop. The frame is only lent.
type visitor func(f *ingest.Frame, at time.Time) bool

// segmentSink is an ingest.Sink for one segment.
type segmentSink struct {
	visit  visitor
	stop   func()
	start  time.Time
	origin *time.Duration // the first frame's PTS
}

func (k *segmentSink) Frame(f ingest.Frame) {
	if k.origin == nil {
		k.origin = new(f.PTS)
	}
	if f.Fault == ingest.Intact && !k.visit(&f, k.start.Add(f.PTS-*k.origin)) {
		k.stop()
	}
}
func (*segmentSink) Pause()       {}
func (*segmentSink) Notice(error) {}

// readSegment visits what can be read of a segment. Callers judge that by the
// index, since a sound file that is growing, or was cut by a crash, ends in
// mid-frame too.
func (s *Store) readSegment(ctx context.Context, r *report.Recording, visit visitor) {
	source, err := ingest.Open(s.Path(r.File), ingest.Options{Unpaced: true})
	if err != nil {
		return
	}
	defer source.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	_ = source.Run(ctx, &segmentSink{visit: visit, stop: stop, start: r.Start})
}

// whyUnreadable explains a segment that gave too few frames.
func (s *Store) whyUnreadable(r *report.Recording) error {
	file, err := os.Open(s.Path(r.File))
	if err != nil {
		return err
	}
	defer file.Close()
	return fmt.Errorf("%s is damaged", file.Name())
}
