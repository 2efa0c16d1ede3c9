package ingest

import (
	"time"

	"example.org/mpsd/scheduler"
)

// group follows a group of pictures, for the codecs whose headers do not say
// which frames lead it or which field is the second.
type group struct {
	leading    bool // B-frames are now built on the group before
	keyPTS     time.Duration
	firstField field // the last frame, if it was one
}

// field identifies half of a picture. Its zero value is a whole picture.
type field struct {
	present, bottom bool
	picture         int // the same for both halves
}

// completes checks more than that two fields are adjacent: after a loss or a
// late join, counting them off in twos would stay out of step for good.
func (f field) completes(first field) bool {
	return f.present && first.present && f.bottom != first.bottom && f.picture == first.picture
}

func (g *group) place(f *Frame, half field) {
	f.SecondField = half.completes(g.firstField) && (f.Kind != scheduler.Key || f.Open)
	g.firstField = half
	if f.SecondField {
		g.firstField = field{}
	}
	switch {
	case f.SecondField && f.Type != 'B':
		f.Kind, f.Open = scheduler.Reference, false
	case f.Kind == scheduler.Key:
		g.leading, g.keyPTS = f.Open, f.PTS
	case f.Type == 'B':
		f.Leading = g.leading
	default:
		g.leading = false
	}
	if half.present && f.Kind == scheduler.Disposable {
		f.Kind = scheduler.Reference // neither half of a picture may go without the other
	}
}
