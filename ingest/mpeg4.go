package ingest

import "math/bits"

// In MPEG-4 Part 2, the first byte of a unit has one of these values. Video objects have those below mpeg4FirstVOL.
const (
	mpeg4FirstVOL     = 0x20 // A video object layer (VOL) gives the size of the pictures.
	mpeg4LastVOL      = 0x2f
	mpeg4Sequence     = 0xb0
	mpeg4GOV          = 0xb3 // A group of VOPs (GOV) is what other codecs call a GOP.
	mpeg4VisualObject = 0xb5
	mpeg4VOP          = 0xb6 // A video object plane (VOP) is a picture.
)

// mpeg4FrameTypes maps vop_coding_type to a frame's Type. A sprite, with type 3, counts as P.
var mpeg4FrameTypes = [4]byte{'I', 'P', 'B', 'P'}

// mpeg4Syntax is the syntax of MPEG-4 Part 2.
type mpeg4Syntax struct {
	header sequenceHeader
	// format is that of the last valid VOL header.
	format Format
	gop    gopTracker
}

func (*mpeg4Syntax) classify(head unitHead) unitClass {
	switch code := head[0]; {
	case code == mpeg4VOP:
		return unitPictureStart
	case code <= mpeg4LastVOL, code == mpeg4Sequence, code == mpeg4GOV, code == mpeg4VisualObject:
		return unitPrefix
	}
	return unitOther
}

func (s *mpeg4Syntax) describe(f *Frame) {
	var (
		firstUnit    []byte
		afterHeaders []byte // This is the first unit that belongs to the pictures and not to the whole stream.
		hasVOL       bool
		closedGOV    bool
	)
	for unit := range units(f.Data) {
		code := unit[0]
		if firstUnit == nil {
			firstUnit = unit
		}
		if afterHeaders == nil && (code == mpeg4GOV || code == mpeg4VOP) {
			afterHeaders = unit
		}
		r := bitReader{data: unit[1:]}
		if code == mpeg4VOP {
			vopCodingType := r.bits(2)
			f.Type = mpeg4FrameTypes[vopCodingType]
			break
		}
		switch {
		case code == mpeg4GOV:
			r.skip(18) // Skip time_code.
			closedGOV = r.flag()
		case code >= mpeg4FirstVOL && code <= mpeg4LastVOL:
			hasVOL = s.readVOL(&r)
		}
	}
	f.Format = s.format
	setMPEGKind(f, closedGOV)
	s.gop.add(f, pictureField{})

	switch {
	case !hasVOL:
		s.header.addToKeyFrame(f)
	case afterHeaders == nil: // The headers came alone, from an SDP or a container.
		s.header.storeAll(f.Data)
	default:
		s.header.store(f.Data, firstUnit, afterHeaders)
	}
}

// readVOL reads a video object layer header as far as the size of the pictures, and reports whether it gave one.
func (s *mpeg4Syntax) readVOL(r *bitReader) bool {
	const (
		extendedPAR = 15
		rectangular = 0
	)
	r.skip(1) // Skip random_accessible_vol.
	r.skip(8) // Skip video_object_type_indication.
	if isObjectLayerIdentifier := r.flag(); isObjectLayerIdentifier {
		r.skip(4) // Skip video_object_layer_verid.
		r.skip(3) // Skip video_object_layer_priority.
	}
	if aspectRatioInfo := r.bits(4); aspectRatioInfo == extendedPAR {
		r.skip(8) // Skip par_width.
		r.skip(8) // Skip par_height.
	}
	if volControlParameters := r.flag(); volControlParameters {
		r.skip(2) // Skip chroma_format.
		r.skip(1) // Skip low_delay.
		if vbvParameters := r.flag(); vbvParameters {
			r.skip(79) // Skip the bit rate, the buffer's size and its occupancy, with their marker bits.
		}
	}
	shape := r.bits(2)
	r.skip(1) // Skip marker_bit.
	vopTimeIncrementResolution := r.bits(16)
	r.skip(1) // Skip marker_bit.
	if fixedVOPRate := r.flag(); fixedVOPRate {
		// Skip fixed_vop_time_increment, which is just wide enough for the largest increment.
		largestIncrement := max(vopTimeIncrementResolution-1, 1)
		r.skip(bits.Len(uint(largestIncrement)))
	}
	r.skip(1) // Skip marker_bit.
	width := r.bits(13)
	r.skip(1) // Skip marker_bit.
	height := r.bits(13)
	if r.failed || shape != rectangular {
		return false
	}
	s.format = mpegFormat(MPEG4, width, height)
	return true
}
