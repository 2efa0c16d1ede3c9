package store

import (
	"context"
	"fmt"
	"os"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
)

// visitor is called with each frame in decoding order, and the time at which that frame is shown. It returns false to
// stop. It must not keep the frame.
type visitor func(f *ingest.Frame, at time.Time) bool

// readSegment visits as much of a segment as can be read. It reports no error, because a sound file also ends in the
// middle of a frame while it grows or after a crash. A caller compares the number of frames with the index instead.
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

// whyUnreadable explains why a segment gave fewer frames than its row promises.
func (s *Store) whyUnreadable(r *report.Recording) error {
	file, err := os.Open(s.Path(r.File))
	if err != nil {
		return err
	}
	defer file.Close()
	return fmt.Errorf("%s is damaged", file.Name())
}

// segmentSink is an ingest.Sink that hands the intact frames of one segment to a visitor.
type segmentSink struct {
	visit visitor
	stop  context.CancelFunc
	// start is the time at which the first frame is shown.
	start time.Time
	// firstPTS is nil until the first frame.
	firstPTS *time.Duration
}

func (s *segmentSink) Frame(f ingest.Frame) {
	if s.firstPTS == nil {
		s.firstPTS = new(f.PTS)
	}
	if f.Fault != ingest.Intact {
		return
	}
	at := s.start.Add(f.PTS - *s.firstPTS)
	if !s.visit(&f, at) {
		s.stop()
	}
}

func (*segmentSink) Pause()       {}
func (*segmentSink) Notice(error) {}
