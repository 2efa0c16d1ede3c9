package ingest

import (
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"example.org/mpsd/scheduler"
)

// These are values of nal_unit_type in H.264. RFC 6184 adds those from 24 up, for its packets.
const (
	h264Unspecified = 0
	h264Slice       = 1
	h264PartitionA  = 2
	h264PartitionB  = 3
	h264PartitionC  = 4
	h264IDR         = 5
	h264SEI         = 6
	h264SPS         = 7
	h264PPS         = 8
	h264Delimiter   = 9
	h264STAPA       = 24
	h264FUA         = 28
	h264FUB         = 29
)

// An H.264 NAL unit begins with a header of one byte.
//
//	| forbidden_zero_bit | nal_ref_idc:2 | nal_unit_type:5 |
const (
	h264HeaderSize = 1
	h264RefIDCMask = 0x60
	h264TypeMask   = 0x1f

	// nalForbiddenBit has the same place in H.265.
	nalForbiddenBit = 0x80
)

func h264Type(header byte) int {
	return int(header & h264TypeMask)
}

func h264IsReference(header byte) bool {
	return header&h264RefIDCMask != 0
}

// h264Syntax is the syntax of H.264.
type h264Syntax struct {
	sets parameterSets
	// sps holds the sequence parameter sets by ID. One that is unknown or invalid is nil.
	sps [32]*h264.SPS
	// pps holds the picture parameter sets by ID.
	pps [256]h264PictureParams
	// format is that of the last slice whose parameter sets were known.
	format   Format
	gop      gopTracker
	sequence h264Sequence
}

// h264FramePrefix records what came before the first slice of a frame.
type h264FramePrefix struct {
	hasSPS   bool
	recovery recoveryPoint
}

func (*h264Syntax) classify(head unitHead) unitClass {
	switch h264Type(head[0]) {
	case h264Slice, h264PartitionA, h264IDR:
		// A slice header begins with first_mb_in_slice, and the Exp-Golomb code for 0 is a single one.
		if head[h264HeaderSize]&0x80 != 0 {
			return unitPictureStart
		}
		return unitPictureData
	case h264PartitionB, h264PartitionC:
		return unitPictureData
	case h264SEI, h264SPS, h264PPS, h264Delimiter:
		return unitPrefix
	}
	return unitOther
}

func (s *h264Syntax) describe(f *Frame) {
	s.sets.beginFrame()
	f.Format = s.format
	var prefix h264FramePrefix
	setsOffset := 0
	for unit := range units(f.Data) {
		afterAnyLoss := unitOffset(f.Data, unit) > f.lossAt
		switch h264Type(unit[0]) {
		case h264Delimiter:
			setsOffset = unitEnd(f.Data, unit) // A delimiter must stay first in its frame.
		case h264SEI:
			if afterAnyLoss {
				prefix.recovery.read(trimUnit(unit)[h264HeaderSize:])
			}
		case h264SPS:
			s.readSPS(trimUnit(unit))
			prefix.hasSPS = afterAnyLoss
		case h264PPS:
			s.readPPS(trimUnit(unit))
		case h264Slice, h264PartitionA, h264IDR:
			slice := s.readSliceHeader(unit)
			if slice.frameType == 'I' && !slice.idr {
				slice.frameType = h264TypeOfSlices(unit)
			}
			s.describeSlice(f, &slice, prefix)
			s.sets.addToKeyFrame(f, setsOffset)
			return
		}
	}
}

func (s *h264Syntax) readSPS(unit []byte) {
	r := newNALReader(unit)
	r.skip(8 * h264HeaderSize)
	r.skip(8) // Skip profile_idc.
	r.skip(8) // Skip the constraint flags and the reserved bits after them.
	r.skip(8) // Skip level_idc.
	spsID := r.golomb()
	if r.failed || spsID >= len(s.sps) {
		return
	}
	if !s.sets.store(h264SPS, spsID, unit) {
		return
	}
	// Cameras cut the optional VUI at the end short, and FFmpeg accepts that. So an error is forgiven once the parser
	// has reached the VUI.
	sps := new(h264.SPS)
	if err := sps.Unmarshal(unit); err != nil && sps.VUI == nil {
		sps = nil
	}
	s.sps[spsID] = sps
}

func (s *h264Syntax) readPPS(unit []byte) {
	r := newNALReader(unit[h264HeaderSize:])
	ppsID := r.golomb()
	spsID := r.golomb()
	if r.failed || ppsID >= len(s.pps) || spsID >= len(s.sps) {
		return
	}
	if s.sets.store(h264PPS, ppsID, unit) {
		s.pps[ppsID] = readH264PictureParams(&r, spsID)
	}
}

// describeSlice describes a frame by its first slice.
func (s *h264Syntax) describeSlice(f *Frame, slice *h264SliceHeader, prefix h264FramePrefix) {
	f.Type = slice.frameType
	if slice.sps == nil {
		f.Format = Format{Codec: H264}
	} else {
		s.format = h264Format(slice.sps)
		f.Format = s.format
	}

	// Some cameras send no IDR picture after the first, and no recovery point. An I-frame can stand in for one if it
	// is presented as a key frame, by an SPS or by its container, or if nothing before it can still be referred to.
	presentedAsKey := prefix.hasSPS || f.Kind == scheduler.Key
	replacesAllReferences := slice.sps != nil && slice.sps.MaxNumRefFrames <= 1
	standsInForIDR := f.Type == 'I' && (presentedAsKey || replacesAllReferences)
	switch {
	case slice.idr || prefix.recovery.present || standsInForIDR:
		f.Kind = scheduler.Key
		f.Open = !slice.idr
		if f.Open {
			f.Recovery = prefix.recovery.count
		}
	case !slice.isReference && !s.sets.changed: // Later frames need any new parameter set that this one holds.
		f.Kind = scheduler.Disposable
	default:
		f.Kind = scheduler.Reference
	}

	s.gop.add(f, slice.field)
	// In H.264, a B-frame that comes straight after the key frame may also be shown after it. It is then not leading.
	f.Leading = f.Leading && f.PTS <= s.gop.keyPTS
	s.sequence.add(f, slice)
}

func h264Format(sps *h264.SPS) Format {
	const macroblockSize = 16
	f := Format{
		Codec:       H264,
		Width:       sps.Width(),
		Height:      sps.Height(),
		CodedWidth:  macroblockSize * (int(sps.PicWidthInMbsMinus1) + 1),
		CodedHeight: macroblockSize * (int(sps.PicHeightInMapUnitsMinus1) + 1),
		Depth:       8 + int(sps.BitDepthLumaMinus8),
		Held:        int(sps.MaxNumRefFrames),
	}
	if !sps.FrameMbsOnlyFlag {
		f.CodedHeight *= 2 // The SPS gives the height of one field.
	}
	f.ChromaShiftX, f.ChromaShiftY = chromaShifts(int(sps.ChromaFormatIdc))
	if crop := sps.FrameCropping; crop != nil && !h264HasChromaArray(sps) {
		f.Width = f.CodedWidth - int(crop.LeftOffset+crop.RightOffset) // The parser leaves such a picture uncropped.
	}
	// For reordering, FFmpeg may hold one picture that is no longer a reference.
	if sps.VUI != nil && sps.VUI.BitstreamRestriction != nil {
		f.Held += min(int(sps.VUI.BitstreamRestriction.MaxNumReorderFrames), 1)
	} else {
		f.ReorderUnknown = sps.PicOrderCntType != h264InDecodingOrder
	}
	f.Held = min(f.Held, maxHeld)
	return f
}
