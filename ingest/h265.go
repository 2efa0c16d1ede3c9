package ingest

import "example.org/mpsd/scheduler"

// These are values of nal_unit_type in H.265. RFC 7798 adds those from 48 up, for its packets.
const (
	h265RADLN       = 6
	h265RASLN       = 8
	h265RASLR       = 9
	h265FirstIRAP   = 16 // Slices from this type up belong to intra random access points, which are key frames.
	h265FirstIDR    = 19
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
	format     Format
	references h265References
}

// h265SequenceParams is what is needed from a sequence parameter set.
type h265SequenceParams struct {
	known                bool
	format               Format
	maxTemporalID        int
	separateColourPlanes bool
	orderBits            int
	// referenceSets is nil if the SPS could not be read that far.
	referenceSets *h265ReferenceSets
}

// h265PictureParams is what is needed from a picture parameter set.
type h265PictureParams struct {
	known                   bool
	spsID                   int
	hasOutputFlag           bool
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
	var recovery recoveryPoint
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
		case nalType == h265PrefixSEI && unitOffset(f.Data, unit) > f.lossAt:
			recovery.read(trimUnit(unit[h265HeaderSize:]))
		case nalType <= h265LastSlice:
			s.describeSlice(f, unit, recovery)
			s.sets.addToKeyFrame(f, setsOffset)
			return
		}
	}
}

// readSPS reads a sequence parameter set only as far as its reference pictures. The parser in mediacommon
// reads all of it, and refuses the long-term references that cameras use.
func (s *h265Syntax) readSPS(unit []byte) {
	r := newNALReader(unit)
	r.skip(8 * h265HeaderSize)
	r.skip(4) // Skip sps_video_parameter_set_id.
	maxSubLayersMinus1 := r.bits(3)
	r.skip(1) // Skip sps_temporal_id_nesting_flag.
	skipH265ProfileTierLevel(&r, maxSubLayersMinus1)
	spsID := r.golomb()
	format, separateColourPlanes := readH265PictureSize(&r)
	bitDepthLumaMinus8 := r.golomb()
	format.Depth = 8 + bitDepthLumaMinus8
	r.golomb() // Skip bit_depth_chroma_minus8.
	orderBits := min(r.golomb(), 12) + 4
	format.Held = readH265HeldPictures(&r, maxSubLayersMinus1)
	if r.failed || spsID >= len(s.sps) {
		return
	}
	if s.sets.store(h265SPS, spsID, unit) {
		s.sps[spsID] = h265SequenceParams{
			known:                true,
			format:               format,
			maxTemporalID:        maxSubLayersMinus1,
			separateColourPlanes: separateColourPlanes,
			orderBits:            orderBits,
			referenceSets:        readH265ReferenceSets(&r, orderBits),
		}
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
func readH265PictureSize(r *bitReader) (f Format, separateColourPlanes bool) {
	chromaFormatIDC := r.golomb()
	separateColourPlanes = chromaFormatIDC == chroma444 && r.flag()
	picWidthInLumaSamples := r.golomb()
	picHeightInLumaSamples := r.golomb()
	f = Format{
		Codec:       H265,
		Width:       picWidthInLumaSamples,
		Height:      picHeightInLumaSamples,
		CodedWidth:  picWidthInLumaSamples,
		CodedHeight: picHeightInLumaSamples,
	}
	f.ChromaShiftX, f.ChromaShiftY = chromaShifts(chromaFormatIDC)
	if conformanceWindowFlag := r.flag(); !conformanceWindowFlag {
		return f, separateColourPlanes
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
	return f, separateColourPlanes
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
	hasOutputFlag := r.flag()
	numExtraSliceHeaderBits := r.bits(3)
	if r.failed || ppsID >= len(s.pps) || spsID >= len(s.sps) {
		return
	}
	if s.sets.store(h265PPS, ppsID, unit) {
		s.pps[ppsID] = h265PictureParams{
			known:                   true,
			spsID:                   spsID,
			hasOutputFlag:           hasOutputFlag,
			numExtraSliceHeaderBits: numExtraSliceHeaderBits,
		}
	}
}

// h265FrameTypes maps slice_type to a frame's Type.
var h265FrameTypes = [3]byte{'B', 'P', 'I'}

// h265SliceHeader is what is needed from the header of a picture's first slice. See section 7.3.6.1 of H.265.
type h265SliceHeader struct {
	nalType    int
	temporalID int
	// sps and frameType are zero if they cannot be told.
	sps       h265SequenceParams
	frameType byte

	// complete is false if the fields below could not be read.
	complete bool
	// orderBits holds the low bits of the picture order count.
	orderBits int
	// shortTerm gives pictures by their distance from this one, and longTerm by the low bits of their order count.
	shortTerm, longTerm h265ReferenceList
}

func (h *h265SliceHeader) isIDR() bool { return h.nalType >= h265FirstIDR && h.nalType < h265CRA }

func (s *h265Syntax) readSliceHeader(unit []byte) h265SliceHeader {
	slice := h265SliceHeader{nalType: h265Type(unit[0]), temporalID: h265TemporalID(headOf(unit))}
	r := newNALReader(unit[h265HeaderSize:])
	firstSliceSegmentInPic := r.flag()
	if slice.nalType >= h265FirstIRAP {
		r.skip(1) // Skip no_output_of_prior_pics_flag.
	}
	ppsID := r.golomb()
	if ppsID >= len(s.pps) || !s.pps[ppsID].known {
		return slice
	}
	pps := s.pps[ppsID]
	slice.sps = s.sps[pps.spsID]
	if !firstSliceSegmentInPic {
		return slice // In a later slice, slice_type follows an address whose length takes more of the SPS to know.
	}
	r.skip(pps.numExtraSliceHeaderBits)
	slice.frameType = h265FrameTypes[r.golomb()%len(h265FrameTypes)]
	if slice.sps.referenceSets == nil {
		return slice
	}

	if pps.hasOutputFlag {
		r.skip(1) // Skip pic_output_flag.
	}
	if slice.sps.separateColourPlanes {
		r.skip(2) // Skip colour_plane_id.
	}
	if !slice.isIDR() {
		slice.orderBits = r.bits(slice.sps.orderBits)
		slice.shortTerm = slice.sps.referenceSets.readShortTerm(&r)
		slice.longTerm = slice.sps.referenceSets.readLongTerm(&r, slice.sps.orderBits)
	}
	slice.complete = !r.failed
	return slice
}

// describeSlice describes a frame by its first slice.
func (s *h265Syntax) describeSlice(f *Frame, unit []byte, recovery recoveryPoint) {
	slice := s.readSliceHeader(unit)
	sps := &slice.sps
	f.Type = slice.frameType
	if sps.known {
		s.format = sps.format
		f.Format = s.format
	} else {
		f.Format = Format{Codec: H265}
	}

	// A picture of an even type is not a reference within its own sub-layer, but may be one for a higher sub-layer.
	nalType := slice.nalType
	inHighestSubLayer := slice.temporalID >= sps.maxTemporalID
	unreferenced := nalType%2 == 0 && inHighestSubLayer
	switch {
	case nalType >= h265FirstIRAP:
		f.Type = 'I'
		f.Kind = scheduler.Key
		f.Open = nalType == h265CRA
	case recovery.present:
		f.Kind = scheduler.Key
		f.Open = true
		// The message gives a distance in picture order, which no fewer frames can cover.
		f.Recovery = max(signedCode(recovery.count), 0)
	case unreferenced && !s.sets.changed: // Later frames need any new parameter set that this one holds.
		f.Kind = scheduler.Disposable
	default:
		f.Kind = scheduler.Reference
	}
	f.Leading = nalType == h265RASLN || nalType == h265RASLR
	s.references.add(f, &slice)
}
