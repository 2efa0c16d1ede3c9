package ingest

import (
	"time"

	"example.org/mpsd/scheduler"
)

// gopTracker follows a group of pictures (GOP), for the codecs whose headers do not say which frames are leading or
// which field of a picture is the second.
type gopTracker struct {
	// leading is set from an open key frame until the next frame that is not a B-frame. The B-frames in between
	// depend on the previous group.
	leading bool
	// keyPTS is the presentation time of the last key frame.
	keyPTS time.Duration
	// firstField describes the last frame, if that was the first field of a picture.
	firstField pictureField
}

// pictureField identifies one field of an interlaced picture. Its zero value stands for a whole picture.
type pictureField struct {
	isField bool
	bottom  bool
	// pictureID is the same for both fields of a picture.
	pictureID int
}

// completes reports whether f is the other field of the picture that first began. It is not enough that the two are
// adjacent: after a loss or a late join, counting fields off in twos would stay out of step for good.
func (f pictureField) completes(first pictureField) bool {
	bothFields := f.isField && first.isField
	return bothFields && f.bottom != first.bottom && f.pictureID == first.pictureID
}

// add takes the next frame, whose Type, Kind and Open must be set. It sets SecondField and Leading, and corrects the
// Kind of a field.
func (g *gopTracker) add(f *Frame, field pictureField) {
	resetsDecoder := f.Kind == scheduler.Key && !f.Open
	f.SecondField = field.completes(g.firstField) && !resetsDecoder
	if f.SecondField {
		g.firstField = pictureField{}
	} else {
		g.firstField = field
	}

	switch {
	case f.SecondField && f.Type != 'B':
		// Decoding cannot start in the middle of a picture, even at an intra-coded field.
		f.Kind = scheduler.Reference
		f.Open = false
	case f.Kind == scheduler.Key:
		g.leading = f.Open
		g.keyPTS = f.PTS
	case f.Type == 'B':
		f.Leading = g.leading
	default:
		g.leading = false
	}

	// Neither field of a picture may be shed without the other.
	if field.isField && f.Kind == scheduler.Disposable {
		f.Kind = scheduler.Reference
	}
}
