package ingest

import (
	"bytes"

	"example.org/mpsd/scheduler"
)

// In MPEG-1 and MPEG-2 video, the first byte of a unit has one of these values. Slices have those from 1 to
// mpeg2LastSlice.
const (
	mpeg2Picture   = 0x00
	mpeg2LastSlice = 0xaf
	mpeg2Sequence  = 0xb3
	mpeg2Extension = 0xb5
	mpeg2GOP       = 0xb8
)

// These are values of extension_start_code_identifier, which begins an extension.
const (
	mpeg2SequenceExtension      = 1
	mpeg2PictureCodingExtension = 8
)

// mpeg2FrameTypes maps picture_coding_type to a frame's Type. The D-pictures of MPEG-1, with type 4, count as I.
var mpeg2FrameTypes = [8]byte{1: 'I', 2: 'P', 3: 'B', 4: 'I'}

// mpeg2Syntax is the syntax of MPEG-1 and MPEG-2 video.
type mpeg2Syntax struct {
	header sequenceHeader
	// format is that of the last sequence header.
	format Format
	gop    gopTracker
}

func (*mpeg2Syntax) classify(head unitHead) unitClass {
	switch code := head[0]; {
	case code == mpeg2Picture:
		return unitPictureStart
	case code <= mpeg2LastSlice:
		return unitPictureData
	case code == mpeg2Sequence, code == mpeg2GOP:
		return unitPrefix
	}
	return unitOther
}

func (s *mpeg2Syntax) describe(f *Frame) {
	var (
		sequenceUnit []byte
		closedGOP    bool
		field        pictureField
	)
	for unit := range units(f.Data) {
		code := unit[0]
		if code != mpeg2Picture && code <= mpeg2LastSlice {
			break // All the headers come before the first slice.
		}
		r := bitReader{data: unit[1:]}
		switch code {
		case mpeg2Sequence:
			sequenceUnit = unit
			s.readSequenceHeader(&r)
		case mpeg2Extension:
			switch extensionID := r.bits(4); extensionID {
			case mpeg2SequenceExtension:
				s.readSequenceExtension(&r)
			case mpeg2PictureCodingExtension:
				field.isField, field.bottom = readMPEG2PictureStructure(&r)
			}
		case mpeg2GOP:
			r.skip(25) // Skip time_code.
			closedGOP = r.flag()
		case mpeg2Picture:
			temporalReference := r.bits(10)
			pictureCodingType := r.bits(3)
			field.pictureID = temporalReference
			f.Type = mpeg2FrameTypes[pictureCodingType]
			if sequenceUnit != nil {
				s.storeSequenceHeader(f.Data, sequenceUnit, unit)
			}
		}
	}
	f.Format = s.format
	setMPEGKind(f, closedGOP)
	s.gop.add(f, field)
	if sequenceUnit == nil {
		s.header.addToKeyFrame(f)
	}
}

// readSequenceHeader takes the stream for MPEG-1, until a sequence extension shows that it is MPEG-2.
func (s *mpeg2Syntax) readSequenceHeader(r *bitReader) {
	horizontalSizeValue := r.bits(12)
	verticalSizeValue := r.bits(12)
	s.format = mpegFormat(MPEG1, horizontalSizeValue, verticalSizeValue)
}

func (s *mpeg2Syntax) readSequenceExtension(r *bitReader) {
	r.skip(8) // Skip profile_and_level_indication.
	r.skip(1) // Skip progressive_sequence.
	chromaFormat := r.bits(2)
	horizontalSizeExtension := r.bits(2)
	verticalSizeExtension := r.bits(2)

	f := &s.format
	f.Codec = MPEG2
	f.ChromaShiftX, f.ChromaShiftY = chromaShifts(chromaFormat)
	f.Width |= horizontalSizeExtension << 12
	f.Height |= verticalSizeExtension << 12
	f.CodedWidth = f.Width
	f.CodedHeight = f.Height
}

// readMPEG2PictureStructure reads a picture coding extension as far as picture_structure.
func readMPEG2PictureStructure(r *bitReader) (isField, bottom bool) {
	const (
		bottomField  = 2
		framePicture = 3
	)
	r.skip(4 * 4) // Skip the four values of f_code.
	r.skip(2)     // Skip intra_dc_precision.
	pictureStructure := r.bits(2)
	return pictureStructure != framePicture, pictureStructure == bottomField
}

// storeSequenceHeader saves a sequence header with its extensions. They end at the GOP header if there is one, and
// otherwise at the picture header.
func (s *mpeg2Syntax) storeSequenceHeader(data, sequenceUnit, pictureUnit []byte) {
	next := pictureUnit
	gopOffset := bytes.Index(sequenceUnit, []byte{0, 0, 1, mpeg2GOP})
	if gopOffset >= 0 && gopOffset < unitOffset(sequenceUnit, pictureUnit) {
		next = sequenceUnit[gopOffset+len(startCode):]
	}
	s.header.store(data, sequenceUnit, next)
}

// mpegFormat returns the usual format of MPEG-1, MPEG-2 and MPEG-4 Part 2, which is 8-bit 4:2:0. A decoder holds the
// two pictures that a B-frame depends on.
func mpegFormat(codec Codec, width, height int) Format {
	return Format{
		Codec:        codec,
		Width:        width,
		Height:       height,
		CodedWidth:   width,
		CodedHeight:  height,
		ChromaShiftX: 1,
		ChromaShiftY: 1,
		Depth:        8,
		Held:         2,
	}
}

// setMPEGKind sets the Kind of an MPEG-1, MPEG-2 or MPEG-4 Part 2 frame. In these codecs, the type alone says whether
// other frames depend on it.
func setMPEGKind(f *Frame, closedGOP bool) {
	switch f.Type {
	case 'I':
		f.Kind = scheduler.Key
		f.Open = !closedGOP
	case 'B':
		f.Kind = scheduler.Disposable
	default:
		f.Kind = scheduler.Reference
	}
}
