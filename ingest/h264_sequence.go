package ingest

import "example.org/mpsd/scheduler"

// h264Sequence follows an H.264 stream from frame to frame, to find missing references and the order of the pictures.
// The zero value is ready.
type h264Sequence struct {
	numbers frameNumbers
	// broken is set from a missing reference frame until the next key frame.
	broken bool

	order pictureOrder
	// openKeyOrder is the Order of the last key frame if that was open, and otherwise 0.
	openKeyOrder int64
	reorder      reorderEstimate
}

// add takes the next frame, whose Kind, Open and SecondField must be set.
func (s *h264Sequence) add(f *Frame, slice *h264SliceHeader) {
	gap := s.numbers.skipsTo(slice, f.SecondField)
	if f.Kind == scheduler.Key {
		f.AfterLoss = f.AfterLoss || gap || s.broken
		s.broken = false
	} else {
		s.broken = s.broken || gap
		f.MissingReference = s.broken
	}

	if slice.idr {
		s.order.reset()
	}
	if slice.complete && slice.sps.PicOrderCntType == h264ExplicitOrder {
		s.addOrder(f, slice)
	}
}

func (s *h264Sequence) addOrder(f *Frame, slice *h264SliceHeader) {
	poc := s.order.extend(slice.orderBits, h264OrderBits(slice.sps))
	if slice.resets {
		s.order.reset()
		poc = 0
	}
	if slice.isReference {
		s.order.previous = poc
	}
	f.Order = s.order.rank(poc)

	if f.Kind == scheduler.Key {
		s.openKeyOrder = 0
		if f.Open {
			s.openKeyOrder = f.Order
		}
	}
	completesKeyFrame := f.SecondField && f.Type != 'B' && !f.Leading
	f.Leading = f.Order < s.openKeyOrder && !completesKeyFrame
	if f.Format.ReorderUnknown && !f.SecondField {
		s.reorder.add(f.Order, f.Kind != scheduler.Key && !f.AfterLoss && !f.MissingReference)
	}
	f.Reorder = s.reorder.depth
}

// frameNumbers checks frame_num, which rises by one after each reference frame. See section 7.4.3 of H.264.
type frameNumbers struct {
	// previous is the number of the last reference frame, if known is set.
	previous int
	known    bool
	// steps counts the times that the number has risen as it should.
	steps int
}

// skipsTo takes the first slice of the next frame, and reports whether reference frames are missing before it.
func (n *frameNumbers) skipsTo(slice *h264SliceHeader, secondField bool) (gap bool) {
	// Some encoders never raise the number, and FFmpeg accepts that. From any other, a repeat is a gap of a whole
	// cycle.
	const provenAfter = 4
	if !slice.complete || slice.sps.GapsInFrameNumValueAllowedFlag {
		n.known = false
		return false
	}
	if n.known && !slice.idr && !secondField {
		step := (slice.frameNum - n.previous) & (1<<h264FrameNumBits(slice.sps) - 1)
		gap = step > 1 || step == 0 && n.steps >= provenAfter && !slice.field.isField
		if step == 1 && slice.isReference {
			n.steps++
		}
	}
	switch {
	case slice.resets:
		n.previous = 0
	case slice.isReference:
		n.previous = slice.frameNum
	case gap:
		n.previous = slice.frameNum - 1
	default:
		return false
	}
	n.known = true
	return gap
}

// reorderEstimate works out how many pictures a decoder must hold back, for a stream whose headers do not say. FFmpeg
// finds that out too, but only by losing the pictures that come too late.
type reorderEstimate struct {
	// recent holds the Order of the last frames, with frame n at n modulo its length.
	recent [maxReorder]int64
	frames int
	// reordered is set once a picture has come out of order.
	reordered bool
	depth     int
}

// add takes the next frame. continues says that no frame is missing before it, and that it begins no group.
func (e *reorderEstimate) add(order int64, continues bool) {
	const (
		// pocStep is the usual distance between two frames, since each of their fields counts.
		pocStep = 2
		// mostForeseen covers the usual hierarchies of up to 15 B-frames.
		mostForeseen = 4
		// A stream that has kept its order for trialFrames is taken to have skipped any pictures that it leaves out.
		trialFrames = 64
	)
	var latest int64
	shownLater := 0
	for _, earlier := range e.recent {
		latest = max(latest, earlier)
		if earlier > order {
			shownLater++
		}
	}
	if continues {
		e.reordered = e.reordered || shownLater > 0
		e.depth = max(e.depth, shownLater)
		if e.reordered || e.frames < trialFrames {
			// The pictures that this frame has jumped over may come in any order.
			jumpedOver := (order-latest)/pocStep - 1
			e.depth = max(e.depth, int(min(jumpedOver, mostForeseen)))
		}
	} else if shownLater > 0 {
		clear(e.recent[:]) // After a loss, the earlier numbers may belong to another series.
	}
	e.recent[e.frames%len(e.recent)] = order
	e.frames++
}
