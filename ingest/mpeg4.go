package ingest

import "math/bits"

// Start codes of MPEG-4 Part 2.
const (
	mpeg4FirstLayer = 0x20
	mpeg4LastLayer  = 0x2f
	mpeg4Sequence   = 0xb0
	mpeg4Group      = 0xb3
	mpeg4Object     = 0xb5
	mpeg4Plane      = 0xb6
)

type mpeg4Syntax struct {
	header sequenceHeader
	format Format
	group  group
}

func (*mpeg4Syntax) classify(head [3]byte) unitClass {
	switch code := head[0]; {
	case code == mpeg4Plane:
		return unitFirst
	case code <= mpeg4LastLayer, code == mpeg4Sequence, code == mpeg4Group, code == mpeg4Object:
		return unitPrefix
	}
	return unitOther
}

func (s *mpeg4Syntax) describe(f *Frame) {
	var first, end []byte // the units that begin and follow the headers
	var hasLayer, closed bool
	for unit := range units(f.Data) {
		code, r := unit[0], bitReader{data: unit[1:]}
		if first == nil {
			first = unit
		}
		if end == nil && (code == mpeg4Group || code == mpeg4Plane) {
			end = unit
		}
		if code == mpeg4Plane {
			f.Type = "IPBP"[r.bits(2)]
			break
		}
		if code == mpeg4Group {
			closed = r.bits(19)&1 == 1
		}
		if code >= mpeg4FirstLayer && code <= mpeg4LastLayer {
			hasLayer = s.readLayer(&r)
		}
	}
	f.Format = s.format
	kindByType(f, closed)
	s.group.place(f, field{})
	switch {
	case !hasLayer:
		s.header.complete(f)
	case end == nil: // headers alone, from an SDP or a container
		s.header.saved = append([]byte(nil), f.Data[:min(len(f.Data), maxParameterSet)]...)
	default:
		s.header.keep(f.Data, first, end)
	}
}

// readLayer reads a video object layer header as far as the picture's size.
func (s *mpeg4Syntax) readLayer(r *bitReader) bool {
	const customAspect, rectangular = 15, 0
	r.bits(9)
	if r.flag() {
		r.bits(7)
	}
	if r.bits(4) == customAspect {
		r.bits(16)
	}
	if r.flag() && r.bits(4)&1 == 1 { // control parameters, with those of the buffer
		r.bits(79)
	}
	shape := r.bits(2)
	resolution := r.bits(18) >> 1 & 0xffff
	if r.flag() { // a fixed rate
		r.bits(max(bits.Len(uint(max(resolution, 1)-1)), 1))
	}
	width, height := r.bits(14)&0x1fff, r.bits(14)&0x1fff
	if r.failed || shape != rectangular {
		return false
	}
	s.format = Format{
		Codec: MPEG4, Width: width, Height: height, CodedWidth: width, CodedHeight: height,
		ChromaShiftX: 1, ChromaShiftY: 1, Depth: 8, Held: 2,
	}
	return true
}
