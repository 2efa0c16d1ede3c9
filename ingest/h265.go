package ingest

import "example.org/mpsd/scheduler"

// These are values of nal_unit_type in H.265. RFC 7798 adds those from 48 up, for its packets.
const (
	h265RASLN       = 8
	h265RASLR       = 9
	h265FirstIRAP   = 16 // Slices from this type up belong to intra random access points, which are key frames.
	h265CRA         = 21
	h265LastSlice   = 31
	h265VPS         = 32
	h265SPS         = 33
	h265PPS         = 34
	h265Delimiter   = 35
	h265PrefixSEI   = 39
	h265SuffixSEI   = 40
	h265Aggregation = 48
	h265Fragment    = 49
	h265PACI        = 50
)

// An H.265 NAL unit begins with a header of two bytes.
//
//	| forbidden_zero_bit | nal_unit_type:6 | nuh_layer_id:6 | nuh_temporal_id_plus1:3 |
const (
	h265HeaderSize = 2
	h265TypeMask   = 0x7e
)

// h265Type returns the nal_unit_type in the first byte of a header.
func h265Type(header byte) int {
	return int(header&h265TypeMask) >> 1
}

// h265InBaseLayer reports whether nuh_layer_id is 0. FFmpeg ignores the units of other layers.
func h265InBaseLayer(head unitHead) bool {
	layerID := (head[0]&0x01)<<5 | head[1]>>3
	return layerID == 0
}

// h265TemporalID returns the sub-layer of a unit. It is -1 if the header is invalid.
func h265TemporalID(head unitHead) int {
	temporalIDPlus1 := int(head[1] & 0x07)
	return temporalIDPlus1 - 1
}

// h265Syntax is the syntax of H.265.
type h265Syntax struct {
	sets parameterSets
	// sps and pps hold the sequence and picture parameter sets by ID.
	sps [16]h265SequenceParams
	pps [64]h265PictureParams
	// format is that of the last slice whose parameter sets were known.
	format Format
}

// h265SequenceParams is what is needed from a sequence parameter set.
type h265SequenceParams struct {
	known         bool
	format        Format
	maxTemporalID int
}

// h265PictureParams is what is needed from a picture parameter set.
type h265PictureParams struct {
	known                   bool
	spsID                   int
	numExtraSliceHeaderBits int
}

func (*h265Syntax) classify(head unitHead) unitClass {
	if !h265InBaseLayer(head) {
		return unitOther
	}
	switch nalType := h265Type(head[0]); {
	case nalType <= h265LastSlice:
		firstSliceSegmentInPic := head[h265HeaderSize]&0x80 != 0
		if firstSliceSegmentInPic {
			return unitPictureStart
		}
		return unitPictureData
	case nalType <= h265Delimiter, nalType == h265PrefixSEI:
		return unitPrefix
	}
	return unitOther
}

func (s *h265Syntax) describe(f *Frame) {
	s.sets.beginFrame()
	f.Format = s.format
	setsOffset := 0
	isRecoveryPoint := false
	for unit := range units(f.Data) {
		if len(unit) <= h265HeaderSize || !h265InBaseLayer(headOf(unit)) {
			continue
		}
		switch nalType := h265Type(unit[0]); {
		case nalType == h265Delimiter:
			setsOffset = unitEnd(f.Data, unit) // A delimiter must stay first in its frame.
		case nalType == h265VPS:
			vpsID := int(unit[h265HeaderSize] >> 4)
			s.sets.store(h265VPS, vpsID, trimUnit(unit))
		case nalType == h265SPS:
			s.readSPS(trimUnit(unit))
		case nalType == h265PPS:
			s.readPPS(trimUnit(unit))
		case nalType == h265PrefixSEI:
			messages := trimUnit(unit[h265HeaderSize:])
			isRecoveryPoint = isRecoveryPoint || hasRecoveryPoint(messages)
		case nalType <= h265LastSlice:
			s.describeSlice(f, unit, isRecoveryPoint)
			s.sets.addToKeyFrame(f, setsOffset)
			return
		}
	}
}

// readSPS reads a sequence parameter set only as far as the size of the picture buffer. The parser in mediacommon
// reads all of it, and refuses the long-term references that cameras use.
func (s *h265Syntax) readSPS(unit []byte) {
	r := newNALReader(unit)
	r.skip(8 * h265HeaderSize)
	r.skip(4) // Skip sps_video_parameter_set_id.
	maxSubLayersMinus1 := r.bits(3)
	r.skip(1) // Skip sps_temporal_id_nesting_flag.
	skipH265ProfileTierLevel(&r, maxSubLayersMinus1)
	spsID := r.golomb()
	format := readH265PictureSize(&r)
	bitDepthLumaMinus8 := r.golomb()
	format.Depth = 8 + bitDepthLumaMinus8
	r.golomb() // Skip bit_depth_chroma_minus8.
	r.golomb() // Skip log2_max_pic_order_cnt_lsb_minus4.
	format.Held = readH265HeldPictures(&r, maxSubLayersMinus1)
	if r.failed || spsID >= len(s.sps) {
		return
	}
	if s.sets.store(h265SPS, spsID, unit) {
		s.sps[spsID] = h265SequenceParams{known: true, format: format, maxTemporalID: maxSubLayersMinus1}
	}
}

// skipH265ProfileTierLevel passes over the profile_tier_level structure of an SPS.
func skipH265ProfileTierLevel(r *bitReader, maxSubLayersMinus1 int) {
	const (
		profileBits = 88
		levelBits   = 8
	)
	r.skip(profileBits) // Skip the general profile, tier and constraint flags.
	r.skip(levelBits)   // Skip general_level_idc.
	if maxSubLayersMinus1 == 0 {
		return
	}
	subLayerBits := 0
	for range maxSubLayersMinus1 {
		if subLayerProfilePresent := r.flag(); subLayerProfilePresent {
			subLayerBits += profileBits
		}
		if subLayerLevelPresent := r.flag(); subLayerLevelPresent {
			subLayerBits += levelBits
		}
	}
	r.skip(2 * (8 - maxSubLayersMinus1)) // Skip reserved_zero_2bits, which pad the flags to eight pairs.
	r.skip(subLayerBits)
}

// readH265PictureSize reads the part of an SPS from chroma_format_idc to the end of the conformance window.
func readH265PictureSize(r *bitReader) Format {
	chromaFormatIDC := r.golomb()
	if chromaFormatIDC == chroma444 {
		r.skip(1) // Skip separate_colour_plane_flag.
	}
	picWidthInLumaSamples := r.golomb()
	picHeightInLumaSamples := r.golomb()
	f := Format{
		Codec:       H265,
		Width:       picWidthInLumaSamples,
		Height:      picHeightInLumaSamples,
		CodedWidth:  picWidthInLumaSamples,
		CodedHeight: picHeightInLumaSamples,
	}
	f.ChromaShiftX, f.ChromaShiftY = chromaShifts(chromaFormatIDC)
	if conformanceWindowFlag := r.flag(); !conformanceWindowFlag {
		return f
	}

	leftOffset := r.golomb()
	rightOffset := r.golomb()
	topOffset := r.golomb()
	bottomOffset := r.golomb()
	cropX := leftOffset + rightOffset
	cropY := topOffset + bottomOffset
	if chromaFormatIDC != chromaMonochrome {
		// The offsets count chroma samples.
		cropX <<= f.ChromaShiftX
		cropY <<= f.ChromaShiftY
	}
	f.Width -= cropX
	f.Height -= cropY
	return f
}

// readH265HeldPictures reads the sub-layer ordering information of an SPS, and returns Format.Held for the highest
// sub-layer, which comes last.
func readH265HeldPictures(r *bitReader, maxSubLayersMinus1 int) int {
	entries := 1
	if subLayerOrderingInfoPresent := r.flag(); subLayerOrderingInfoPresent {
		entries += maxSubLayersMinus1
	}
	held := 0
	for range entries {
		maxDecPicBufferingMinus1 := r.golomb()
		maxNumReorderPics := r.golomb()
		r.golomb() // Skip sps_max_latency_increase_plus1.
		// FFmpeg releases a reordered picture one frame late.
		held = maxDecPicBufferingMinus1 + min(maxNumReorderPics, 1)
	}
	return min(held, maxHeld)
}

func (s *h265Syntax) readPPS(unit []byte) {
	r := newNALReader(unit)
	r.skip(8 * h265HeaderSize)
	ppsID := r.golomb()
	spsID := r.golomb()
	r.skip(1) // Skip dependent_slice_segments_enabled_flag.
	r.skip(1) // Skip output_flag_present_flag.
	numExtraSliceHeaderBits := r.bits(3)
	if r.failed || ppsID >= len(s.pps) || spsID >= len(s.sps) {
		return
	}
	if s.sets.store(h265PPS, ppsID, unit) {
		s.pps[ppsID] = h265PictureParams{known: true, spsID: spsID, numExtraSliceHeaderBits: numExtraSliceHeaderBits}
	}
}

// h265FrameTypes maps slice_type to a frame's Type.
var h265FrameTypes = [3]byte{'B', 'P', 'I'}

// readSliceHeader returns a slice's SPS and the Type of its frame. Either is zero if it cannot be told.
func (s *h265Syntax) readSliceHeader(unit []byte) (sps h265SequenceParams, frameType byte) {
	r := newNALReader(unit[h265HeaderSize:])
	firstSliceSegmentInPic := r.flag()
	if h265Type(unit[0]) >= h265FirstIRAP {
		r.skip(1) // Skip no_output_of_prior_pics_flag.
	}
	ppsID := r.golomb()
	if ppsID >= len(s.pps) || !s.pps[ppsID].known {
		return h265SequenceParams{}, 0
	}
	pps := s.pps[ppsID]
	if !firstSliceSegmentInPic {
		// In a later slice, slice_type follows an address whose length is given in the unread part of the SPS.
		return s.sps[pps.spsID], 0
	}
	r.skip(pps.numExtraSliceHeaderBits)
	sliceType := r.golomb()
	return s.sps[pps.spsID], h265FrameTypes[sliceType%len(h265FrameTypes)]
}

// describeSlice describes a frame by its first slice.
func (s *h265Syntax) describeSlice(f *Frame, unit []byte, isRecoveryPoint bool) {
	sps, frameType := s.readSliceHeader(unit)
	f.Type = frameType
	if sps.known {
		s.format = sps.format
		f.Format = s.format
	} else {
		f.Format = Format{Codec: H265}
	}

	// A picture of an even type is not a reference within its own sub-layer, but may be one for a higher sub-layer.
	nalType := h265Type(unit[0])
	inHighestSubLayer := h265TemporalID(headOf(unit)) >= sps.maxTemporalID
	unreferenced := nalType%2 == 0 && inHighestSubLayer
	switch {
	case nalType >= h265FirstIRAP:
		f.Type = 'I'
		f.Kind = scheduler.Key
		f.Open = nalType == h265CRA
	case isRecoveryPoint && f.Type == 'I':
		f.Kind = scheduler.Key
		f.Open = true
	case unreferenced && !s.sets.changed: // Later frames need any new parameter set that this one holds.
		f.Kind = scheduler.Disposable
	default:
		f.Kind = scheduler.Reference
	}
	f.Leading = nalType == h265RASLN || nalType == h265RASLR
}
