package ingest

import "github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

// These are values of pic_order_cnt_type.
const (
	h264ExplicitOrder   = 0
	h264CyclicOrder     = 1
	h264InDecodingOrder = 2
)

// h264MaxReferences is the most entries in a list of reference pictures, which for fields has two for each frame.
const h264MaxReferences = 32

// h264PictureParams is what is needed from a picture parameter set.
type h264PictureParams struct {
	known bool
	spsID int
	// complete is false if the fields below could not be read.
	complete bool

	hasBottomFieldOrder bool
	// defaultReferences holds the lengths of the two lists of reference pictures, unless a slice gives its own.
	defaultReferences  [2]int
	weightsP, weightsB bool
	hasRedundantCount  bool
}

// readH264PictureParams reads what follows the two IDs of a PPS. See section 7.3.2.2 of H.264.
func readH264PictureParams(r *bitReader, spsID int) h264PictureParams {
	const explicitWeights = 1
	pps := h264PictureParams{known: true, spsID: spsID}
	r.skip(1) // Skip entropy_coding_mode_flag.
	pps.hasBottomFieldOrder = r.flag()
	if numSliceGroupsMinus1 := r.golomb(); numSliceGroupsMinus1 > 0 {
		return pps // FFmpeg does not decode slice groups.
	}
	pps.defaultReferences[0] = r.golomb() + 1
	pps.defaultReferences[1] = r.golomb() + 1
	pps.weightsP = r.flag()
	pps.weightsB = r.bits(2) == explicitWeights
	r.skipGolombs(3) // Skip pic_init_qp_minus26, pic_init_qs_minus26 and chroma_qp_index_offset.
	r.skip(2)        // Skip deblocking_filter_control_present_flag and constrained_intra_pred_flag.
	pps.hasRedundantCount = r.flag()
	pps.complete = !r.failed
	return pps
}

// h264SliceHeader is what is needed from the header of a slice. See section 7.3.3 of H.264.
type h264SliceHeader struct {
	idr         bool
	isReference bool
	frameType   byte
	// sps is nil if the slice's parameter sets are unknown. The fields below are then unknown too.
	sps      *h264.SPS
	frameNum int
	field    pictureField

	// complete is false if the fields below could not be read.
	complete bool
	// orderBits holds the low bits of the picture order count, if the stream has an explicit one.
	orderBits int
	// resets is set if the picture ends all references as an IDR picture does, once it has been decoded.
	resets bool
}

// h264FrameTypes maps slice_type modulo 5 to a frame's Type. An SP slice counts as P, and an SI slice as I.
var h264FrameTypes = [5]byte{'P', 'B', 'I', 'P', 'I'}

func readH264SliceType(r *bitReader) byte {
	r.golomb() // Skip first_mb_in_slice.
	return h264FrameTypes[r.golomb()%len(h264FrameTypes)]
}

// h264TypeOfSlices returns the Type of a frame whose first slice is intra, given that slice and all that follows it.
// The frame is an I-frame only if every slice is intra.
func h264TypeOfSlices(first []byte) byte {
	for unit := range units(first) {
		if nalType := h264Type(unit[0]); nalType == h264Slice || nalType == h264PartitionA {
			r := newNALReader(unit[h264HeaderSize:])
			if frameType := readH264SliceType(&r); frameType != 'I' {
				return frameType
			}
		}
	}
	return 'I'
}

func h264FrameNumBits(sps *h264.SPS) int { return int(min(sps.Log2MaxFrameNumMinus4, 12)) + 4 }
func h264OrderBits(sps *h264.SPS) int    { return int(min(sps.Log2MaxPicOrderCntLsbMinus4, 12)) + 4 }

// h264HasChromaArray reports whether ChromaArrayType is other than 0.
func h264HasChromaArray(sps *h264.SPS) bool {
	return sps.ChromaFormatIdc != chromaMonochrome && !sps.SeparateColourPlaneFlag
}

func (s *h264Syntax) readSliceHeader(unit []byte) h264SliceHeader {
	slice := h264SliceHeader{
		idr:         h264Type(unit[0]) == h264IDR,
		isReference: h264IsReference(unit[0]),
	}
	r := newNALReader(unit[h264HeaderSize:])
	slice.frameType = readH264SliceType(&r)
	ppsID := r.golomb()
	if ppsID >= len(s.pps) || !s.pps[ppsID].known || s.sps[s.pps[ppsID].spsID] == nil {
		return slice
	}
	pps := &s.pps[ppsID]
	slice.sps = s.sps[pps.spsID]
	slice.readPictureID(&r)
	if !pps.complete {
		return slice
	}
	slice.readOrder(&r, pps)
	if slice.isReference && !slice.idr {
		slice.skipPrediction(&r, pps)
		slice.resets = readH264Marking(&r)
	}
	slice.complete = !r.failed
	return slice
}

// readPictureID reads from colour_plane_id to bottom_field_flag.
func (h *h264SliceHeader) readPictureID(r *bitReader) {
	if h.sps.SeparateColourPlaneFlag {
		r.skip(2) // Skip colour_plane_id.
	}
	h.frameNum = r.bits(h264FrameNumBits(h.sps))
	if h.sps.FrameMbsOnlyFlag {
		return
	}
	if fieldPicFlag := r.flag(); fieldPicFlag {
		bottomFieldFlag := r.flag()
		// A picture that is not a reference shares its frame_num with the next one that is.
		pictureID := 2 * h.frameNum
		if h.isReference {
			pictureID++
		}
		h.field = pictureField{isField: true, bottom: bottomFieldFlag, pictureID: pictureID}
	}
}

// readOrder reads from idr_pic_id to redundant_pic_cnt.
func (h *h264SliceHeader) readOrder(r *bitReader, pps *h264PictureParams) {
	if h.idr {
		r.golomb() // Skip idr_pic_id.
	}
	hasBottomDelta := pps.hasBottomFieldOrder && !h.field.isField
	switch {
	case h.sps.PicOrderCntType == h264ExplicitOrder:
		h.orderBits = r.bits(h264OrderBits(h.sps))
	case h.sps.PicOrderCntType == h264CyclicOrder && !h.sps.DeltaPicOrderAlwaysZeroFlag:
		r.golomb() // Skip delta_pic_order_cnt[0].
	default:
		hasBottomDelta = false
	}
	if hasBottomDelta {
		r.golomb() // Skip delta_pic_order_cnt_bottom or delta_pic_order_cnt[1].
	}
	if pps.hasRedundantCount {
		r.golomb() // Skip redundant_pic_cnt.
	}
}

// skipPrediction passes over all from direct_spatial_mv_pred_flag to the end of pred_weight_table.
func (h *h264SliceHeader) skipPrediction(r *bitReader, pps *h264PictureParams) {
	references := pps.defaultReferences
	var lists []int
	var weighted bool
	switch h.frameType {
	case 'P':
		lists = references[:1]
		weighted = pps.weightsP
	case 'B':
		r.skip(1) // Skip direct_spatial_mv_pred_flag.
		lists = references[:2]
		weighted = pps.weightsB
	default:
		return
	}
	if numRefIdxActiveOverride := r.flag(); numRefIdxActiveOverride {
		for i := range lists {
			lists[i] = r.golomb() + 1
		}
	}
	for range lists {
		skipH264ListModification(r)
	}
	if weighted {
		skipH264Weights(r, lists, h264HasChromaArray(h.sps))
	}
}

func skipH264ListModification(r *bitReader) {
	const endOfList = 3
	if refPicListModification := r.flag(); !refPicListModification {
		return
	}
	for range h264MaxReferences + 1 {
		if modificationOfPicNumsIDC := r.golomb(); modificationOfPicNumsIDC == endOfList {
			return
		}
		r.golomb() // Skip the picture's number.
	}
	r.failed = true
}

func skipH264Weights(r *bitReader, lists []int, hasChroma bool) {
	r.golomb() // Skip luma_log2_weight_denom.
	if hasChroma {
		r.golomb() // Skip chroma_log2_weight_denom.
	}
	for _, references := range lists {
		for range min(references, h264MaxReferences) {
			if lumaWeight := r.flag(); lumaWeight {
				r.skipGolombs(2)
			}
			if chromaWeight := hasChroma && r.flag(); chromaWeight {
				r.skipGolombs(4)
			}
		}
	}
}

// h264MarkingArguments holds how many codes follow each memory_management_control_operation.
var h264MarkingArguments = [...]int{1: 1, 2: 1, 3: 2, 4: 1, 5: 0, 6: 1}

// readH264Marking reads dec_ref_pic_marking, and reports whether it ends all references.
func readH264Marking(r *bitReader) (resets bool) {
	const (
		endOfOperations = 0
		resetOperation  = 5
	)
	if adaptiveRefPicMarking := r.flag(); !adaptiveRefPicMarking {
		return false
	}
	for range 2*h264MaxReferences + 3 {
		operation := r.golomb()
		if operation == endOfOperations {
			return resets
		}
		if operation >= len(h264MarkingArguments) {
			break
		}
		resets = resets || operation == resetOperation
		r.skipGolombs(h264MarkingArguments[operation])
	}
	r.failed = true
	return false
}
