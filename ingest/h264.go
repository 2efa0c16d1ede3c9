package ingest

import (
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"example.org/mpsd/scheduler"
)

// NAL unit types of H.264, and of RFC 6184.
const (
	h264Slice      = 1
	h264PartitionA = 2
	h264PartitionB = 3
	h264PartitionC = 4
	h264IDR        = 5
	h264SEI        = 6
	h264SPS        = 7
	h264PPS        = 8
	h264Delimiter  = 9
	h264STAPA      = 24
	h264FUA        = 28
)

type h264Syntax struct {
	parameterSets
	sps    [32]*h264.SPS
	spsOf  [256]*uint8 // by PPS ID
	format Format
	group  group
}

func (*h264Syntax) classify(head [3]byte) unitClass {
	switch head[0] & 0x1f {
	case h264Slice, h264PartitionA, h264IDR:
		if head[1]&0x80 != 0 { // first_mb_in_slice is 0
			return unitFirst
		}
		return unitMore
	case h264PartitionB, h264PartitionC:
		return unitMore
	case h264SEI, h264SPS, h264PPS, h264Delimiter:
		return unitPrefix
	}
	return unitOther
}

func (s *h264Syntax) describe(f *Frame) {
	s.beginFrame()
	f.Format = s.format
	var recovery, hasSPS bool
	setsAt := 0
	for unit := range units(f.Data) {
		switch unit[0] & 0x1f {
		case h264Delimiter:
			setsAt = afterUnit(f.Data, unit)
		case h264SEI:
			recovery = recovery || hasRecoveryPoint(trimUnit(unit)[1:])
		case h264SPS:
			s.learnSPS(trimUnit(unit))
			hasSPS = true
		case h264PPS:
			s.learnPPS(trimUnit(unit))
		case h264Slice, h264PartitionA, h264IDR:
			s.describeSlice(f, unit, recovery, hasSPS)
			if f.Kind == scheduler.Key {
				s.complete(f, setsAt)
			}
			return
		}
	}
}

func (s *h264Syntax) learnSPS(unit []byte) {
	r := bitReader{data: unit, escaped: true}
	r.bits(32)
	id := r.golomb()
	if r.failed || id >= len(s.sps) || !s.store(h264SPS, id, unit) {
		return
	}
	// Cameras cut the optional tail short, and FFmpeg lets them.
	sps := new(h264.SPS)
	if err := sps.Unmarshal(unit); err != nil && sps.VUI == nil {
		sps = nil
	}
	s.sps[id] = sps
}

func (s *h264Syntax) learnPPS(unit []byte) {
	r := bitReader{data: unit[1:], escaped: true}
	id, sps := r.golomb(), r.golomb()
	if !r.failed && id < len(s.spsOf) && sps < len(s.sps) && s.store(h264PPS, id, unit) {
		s.spsOf[id] = new(uint8(sps))
	}
}

func (s *h264Syntax) describeSlice(f *Frame, unit []byte, recovery, hasSPS bool) {
	r := bitReader{data: unit[1:], escaped: true}
	r.golomb()
	f.Type = "PBIPI"[r.golomb()%5]
	var sps *h264.SPS
	if pps := r.golomb(); pps < len(s.spsOf) && s.spsOf[pps] != nil {
		sps = s.sps[*s.spsOf[pps]]
	}
	var half field
	if sps == nil {
		f.Format = Format{Codec: H264}
	} else {
		s.format = h264Format(sps)
		f.Format = s.format
		if sps.SeparateColourPlaneFlag {
			r.bits(2)
		}
		number := r.bits(int(min(sps.Log2MaxFrameNumMinus4, 12)) + 4)
		if !sps.FrameMbsOnlyFlag && r.flag() {
			// A picture that is no reference shares its number with the next that is.
			half = field{present: true, bottom: r.flag(), picture: number<<1 | btoi(unit[0]&0x60 != 0)}
		}
	}

	// Some cameras send no IDR picture after the first, and no recovery point.
	// An I-frame can stand in if it is dressed as one, or if nothing before it
	// can still be referred to.
	entry := f.Type == 'I' && (hasSPS || f.Kind == scheduler.Key || sps != nil && sps.MaxNumRefFrames <= 1)
	idr := unit[0]&0x1f == h264IDR
	switch {
	case idr || recovery || entry:
		f.Kind, f.Open = scheduler.Key, !idr
	case unit[0]&0x60 == 0 && !s.changed:
		f.Kind = scheduler.Disposable
	default:
		f.Kind = scheduler.Reference
	}
	s.group.place(f, half)
	f.Leading = f.Leading && f.PTS <= s.group.keyPTS
}

func h264Format(sps *h264.SPS) Format {
	f := Format{
		Codec: H264, Width: sps.Width(), Height: sps.Height(),
		CodedWidth: 16 * (int(sps.PicWidthInMbsMinus1) + 1), CodedHeight: 16 * (int(sps.PicHeightInMapUnitsMinus1) + 1),
		Depth: 8 + int(sps.BitDepthLumaMinus8), Held: int(sps.MaxNumRefFrames),
	}
	if !sps.FrameMbsOnlyFlag {
		f.CodedHeight *= 2
	}
	f.ChromaShiftX, f.ChromaShiftY = chromaShifts(int(sps.ChromaFormatIdc))
	// FFmpeg may hold one picture for reordering that is no longer a reference.
	if sps.VUI != nil && sps.VUI.BitstreamRestriction != nil {
		f.Held += min(int(sps.VUI.BitstreamRestriction.MaxNumReorderFrames), 1)
	}
	f.Held = min(f.Held, maxHeld)
	return f
}

// hasRecoveryPoint looks through the messages of an SEI unit.
func hasRecoveryPoint(sei []byte) bool {
	const recoveryPoint = 6
	r := bitReader{data: sei, escaped: true}
	number := func() (n int) {
		for b := 255; b == 255; n += b {
			b = r.bits(8)
		}
		return n
	}
	for len(r.data) > 1 {
		kind, size := number(), number()
		if kind == recoveryPoint {
			return true
		}
		r.bits(8 * min(size, len(r.data)))
	}
	return false
}
