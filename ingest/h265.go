package ingest

import "example.org/mpsd/scheduler"

// NAL unit types of H.265, and of RFC 7798.
const (
	h265RASLN       = 8
	h265RASLR       = 9
	h265LastNonKey  = 15
	h265CRA         = 21
	h265LastPicture = 31
	h265VPS         = 32
	h265SPS         = 33
	h265PPS         = 34
	h265Delimiter   = 35
	h265PrefixSEI   = 39
	h265SuffixSEI   = 40
	h265Aggregation = 48
	h265Fragment    = 49
)

type h265Syntax struct {
	parameterSets
	sps    [16]h265Sequence
	pps    [64]h265Picture
	format Format
}

type h265Sequence struct {
	format   Format
	topLayer int
}

type h265Picture struct {
	known          bool
	sps, extraBits int
}

func h265Type(b byte) int { return int(b >> 1 & 0x3f) }

// h265Layered reports a unit above the base layer, which FFmpeg ignores.
func h265Layered(head [3]byte) bool { return head[0]&1 != 0 || head[1]>>3 != 0 }

func (*h265Syntax) classify(head [3]byte) unitClass {
	switch t := h265Type(head[0]); {
	case h265Layered(head):
	case t <= h265LastPicture && head[2]&0x80 != 0: // first_slice_segment_in_pic_flag
		return unitFirst
	case t <= h265LastPicture:
		return unitMore
	case t <= h265Delimiter, t == h265PrefixSEI:
		return unitPrefix
	}
	return unitOther
}

func (s *h265Syntax) describe(f *Frame) {
	s.beginFrame()
	f.Format = s.format
	setsAt, recovery := 0, false
	for unit := range units(f.Data) {
		if len(unit) < 3 || h265Layered(head(unit)) {
			continue
		}
		switch t := h265Type(unit[0]); {
		case t == h265Delimiter:
			setsAt = afterUnit(f.Data, unit)
		case t == h265VPS:
			s.store(h265VPS, int(unit[2]>>4), trimUnit(unit))
		case t == h265SPS:
			s.learnSPS(trimUnit(unit))
		case t == h265PPS:
			s.learnPPS(trimUnit(unit))
		case t == h265PrefixSEI:
			recovery = recovery || hasRecoveryPoint(trimUnit(unit[2:]))
		case t <= h265LastPicture:
			s.describeSlice(f, unit, recovery)
			if f.Kind == scheduler.Key {
				s.complete(f, setsAt)
			}
			return
		}
	}
}

// learnSPS reads only as far as the size of the picture buffer. mediacommon
// reads it all, and refuses the long-term references that cameras use.
func (s *h265Syntax) learnSPS(unit []byte) {
	r := bitReader{data: unit, escaped: true}
	r.bits(16 + 4)
	seq := h265Sequence{topLayer: r.bits(3)}
	r.bits(1)
	skipProfileTierLevel(&r, seq.topLayer)
	id, chroma := r.golomb(), r.golomb()
	if chroma == 3 {
		r.bits(1)
	}
	f := Format{Codec: H265, CodedWidth: r.golomb(), CodedHeight: r.golomb()}
	f.Width, f.Height = f.CodedWidth, f.CodedHeight
	f.ChromaShiftX, f.ChromaShiftY = chromaShifts(chroma)
	if r.flag() {
		f.Width -= (r.golomb() + r.golomb()) << (f.ChromaShiftX * min(chroma, 1))
		f.Height -= (r.golomb() + r.golomb()) << (f.ChromaShiftY * min(chroma, 1))
	}
	f.Depth = 8 + r.golomb()
	r.golomb()
	r.golomb()
	for range 1 + seq.topLayer*r.bit() {
		references, reordered := r.golomb(), r.golomb()
		f.Held = min(references+min(reordered, 1), maxHeld) // FFmpeg lets a reordered picture go a frame late
		r.golomb()
	}
	if !r.failed && id < len(s.sps) && s.store(h265SPS, id, unit) {
		seq.format = f
		s.sps[id] = seq
	}
}

func skipProfileTierLevel(r *bitReader, subLayers int) {
	const profile, level = 88, 8
	r.bits(profile + level)
	if subLayers == 0 {
		return
	}
	skip := 0
	for range subLayers {
		skip += profile*r.bit() + level*r.bit()
	}
	r.bits(2*(8-subLayers) + skip)
}

func (s *h265Syntax) learnPPS(unit []byte) {
	r := bitReader{data: unit, escaped: true}
	r.bits(16)
	id, pps := r.golomb(), h265Picture{known: true, sps: r.golomb()}
	r.bits(2)
	pps.extraBits = r.bits(3)
	if !r.failed && id < len(s.pps) && pps.sps < len(s.sps) && s.store(h265PPS, id, unit) {
		s.pps[id] = pps
	}
}

func (s *h265Syntax) describeSlice(f *Frame, unit []byte, recovery bool) {
	t := h265Type(unit[0])
	r := bitReader{data: unit[2:], escaped: true}
	first := r.flag()
	if t > h265LastNonKey {
		r.bits(1)
	}
	var seq h265Sequence
	if id := r.golomb(); id < len(s.pps) && s.pps[id].known {
		seq = s.sps[s.pps[id].sps]
		r.bits(s.pps[id].extraBits)
		if first {
			f.Type = "BPI"[r.golomb()%3]
		}
	}
	f.Format = seq.format
	if seq.format.Codec == "" {
		f.Format.Codec = H265
	} else {
		s.format = seq.format
	}

	// An even type is no reference within its sub-layer, but may be for one above.
	layer := int(unit[1]&7) - 1
	switch {
	case t > h265LastNonKey:
		f.Kind, f.Open, f.Type = scheduler.Key, t == h265CRA, 'I'
	case recovery && f.Type == 'I':
		f.Kind, f.Open = scheduler.Key, true
	case t%2 == 0 && layer >= seq.topLayer && !s.changed:
		f.Kind = scheduler.Disposable
	default:
		f.Kind = scheduler.Reference
	}
	f.Leading = t == h265RASLN || t == h265RASLR
}
