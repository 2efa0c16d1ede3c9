package ingest

import (
	"bytes"

	"example.org/mpsd/scheduler"
)

// Start codes of MPEG-1 and MPEG-2 video.
const (
	mpeg2Picture   = 0x00
	mpeg2LastSlice = 0xaf
	mpeg2Sequence  = 0xb3
	mpeg2Extension = 0xb5
	mpeg2Group     = 0xb8
)

// sequenceHeader is the latest header of an MPEG stream, for key frames that
// come without one.
type sequenceHeader struct{ saved []byte }

// keep saves the part of data from the start code of unit from to that of unit to.
func (h *sequenceHeader) keep(data, from, to []byte) {
	header := data[len(data)-len(from)-len(startCode) : max(len(data)-len(to)-len(startCode), len(data)-len(from))]
	if len(header) <= maxParameterSet && !bytes.Equal(header, h.saved) {
		h.saved = bytes.Clone(header)
	}
}

func (h *sequenceHeader) complete(f *Frame) {
	if f.Kind == scheduler.Key && f.Fault == Intact {
		f.insert(0, h.saved)
	}
}

type mpeg2Syntax struct {
	header sequenceHeader
	format Format
	group  group
}

func (*mpeg2Syntax) classify(head [3]byte) unitClass {
	switch code := head[0]; {
	case code == mpeg2Picture:
		return unitFirst
	case code <= mpeg2LastSlice:
		return unitMore
	case code == mpeg2Sequence, code == mpeg2Group:
		return unitPrefix
	}
	return unitOther
}

func (s *mpeg2Syntax) describe(f *Frame) {
	var sequence []byte
	var closed bool
	var half field
	f.Kind = scheduler.Reference
scan:
	for unit := range units(f.Data) {
		r := bitReader{data: unit[1:]}
		switch code := unit[0]; {
		case code == mpeg2Sequence:
			sequence = unit
			s.format = Format{Codec: MPEG1, Width: r.bits(12), Height: r.bits(12), ChromaShiftX: 1, ChromaShiftY: 1, Depth: 8, Held: 2}
		case code == mpeg2Extension:
			s.readExtension(&r, &half)
		case code == mpeg2Group:
			closed = r.bits(26)&1 == 1
		case code == mpeg2Picture:
			half.picture = r.bits(10)
			f.Type = "\x00IPBI\x00\x00\x00"[r.bits(3)]
			if sequence != nil {
				group := bytes.Index(sequence, []byte{0, 0, 1, mpeg2Group})
				if group >= 0 && group < len(sequence)-len(unit) {
					unit = sequence[group+len(startCode):]
				}
				s.header.keep(f.Data, sequence, unit)
			}
		case code <= mpeg2LastSlice:
			break scan
		}
	}
	s.format.CodedWidth, s.format.CodedHeight = s.format.Width, s.format.Height
	f.Format = s.format
	kindByType(f, closed)
	s.group.place(f, half)
	if sequence == nil {
		s.header.complete(f)
	}
}

// readExtension notes in half if the extension marks a field picture.
func (s *mpeg2Syntax) readExtension(r *bitReader, half *field) {
	const sequence, pictureCoding, bottomField, framePicture = 1, 8, 2, 3
	switch r.bits(4) {
	case sequence:
		r.bits(9)
		s.format.Codec = MPEG2
		s.format.ChromaShiftX, s.format.ChromaShiftY = chromaShifts(r.bits(2))
		s.format.Width |= r.bits(2) << 12
		s.format.Height |= r.bits(2) << 12
	case pictureCoding:
		structure := r.bits(20) & 3
		half.present, half.bottom = structure != framePicture, structure == bottomField
	}
}

// kindByType serves the MPEG codecs, in which the type alone says what depends
// on a frame.
func kindByType(f *Frame, closed bool) {
	switch f.Type {
	case 'I':
		f.Kind, f.Open = scheduler.Key, !closed
	case 'B':
		f.Kind = scheduler.Disposable
	default:
		f.Kind = scheduler.Reference
	}
}
