package picture

import (
	"example.org/mpsd/ingest"
	"example.org/mpsd/scheduler"
)

// refresh knows which pictures are still wrong after decoding has started at the beginning of an intra refresh. FFmpeg
// does not know that for H.265, and for H.264 only as far as its frame numbers reach.
type refresh struct {
	// starting is set while the decoder has no references.
	starting bool
	// framesLeft is how many reference frames are still to come, the last of which is the first right one.
	framesLeft int
	// rightFrom is the Order of that frame. Pictures that are shown before it may be decoded after it.
	rightFrom int64
}

// restart says that the decoder has lost its references.
func (r *refresh) restart() { *r = refresh{starting: true} }

// add takes the next frame that is decoded, and reports whether its picture may be wrong.
func (r *refresh) add(f *ingest.Frame) (wrong bool) {
	isKey := f.Kind == scheduler.Key
	switch {
	case r.starting:
		*r = refresh{framesLeft: f.Recovery}
	case isKey && !f.Open:
		*r = refresh{}
	case r.framesLeft == 0:
		if isKey {
			r.rightFrom = 0
		}
	case f.Kind != scheduler.Disposable && !f.SecondField:
		r.framesLeft--
		if isKey {
			r.framesLeft = min(r.framesLeft, f.Recovery)
		}
		r.rightFrom = f.Order
	}
	return r.framesLeft > 0 || f.Order != 0 && f.Order < r.rightFrom
}
