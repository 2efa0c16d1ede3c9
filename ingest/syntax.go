package ingest

// A syntax knows enough of one codec's bitstream to find its frames and to describe them.
type syntax interface {
	// classify says how a unit relates to the pictures around it.
	classify(head unitHead) unitClass
	// describe sets the frame's format, type and kind from its headers. It also remembers the frame's parameter sets,
	// and adds to a key frame those that it lacks.
	describe(f *Frame)
}

// unitClass tells the framer which frame a unit belongs to.
type unitClass uint8

const (
	unitOther        unitClass = iota // The unit stays with whatever came before it.
	unitPrefix                        // The unit is a header of the picture that follows.
	unitPictureStart                  // The unit begins a picture.
	unitPictureData                   // The unit continues a picture.
)

// newSyntax returns the syntax of a codec, or nil if the codec is not supported. The headers are any parameter sets
// that came out of band, with start codes.
func newSyntax(codec Codec, headers []byte) syntax {
	format := Format{Codec: codec}
	var s syntax
	switch codec {
	case MPEG1, MPEG2:
		s = &mpeg2Syntax{format: format}
	case MPEG4:
		s = &mpeg4Syntax{format: format}
	case H264:
		s = &h264Syntax{format: format}
	case H265:
		s = &h265Syntax{format: format}
	case JPEG:
		return &jpegSyntax{format: format}
	default:
		return nil
	}
	// A syntax learns from a damaged frame, but never inserts anything into it.
	s.describe(&Frame{Data: headers, Fault: Damaged})
	return s
}

// finishFrame makes an assembled frame ready for a Sink. It describes the frame, and releases its data if that
// cannot be decoded.
func finishFrame(s syntax, f *Frame) {
	s.describe(f)
	if f.Fault == Intact && f.Format.CodedWidth == 0 {
		f.Fault = NoParameterSets
	}
	if f.Fault != Intact {
		f.Release()
	}
	f.clearPadding()
}
