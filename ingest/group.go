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
	firstField bool // the last frame was one
}

func (g *group) place(f *Frame, field bool) {
	f.SecondField = field && g.firstField && (f.Kind != scheduler.Key || f.Open)
	g.firstField = field && !f.SecondField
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
	if field && f.Kind == scheduler.Disposable {
		f.Kind = scheduler.Reference // neither half of a picture may go without the other
	}
}
