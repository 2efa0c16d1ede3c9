package ingest

import (
	"bytes"
	"iter"
	"maps"
	"slices"
)

// A syntax knows enough of a codec to find and describe its frames. A unit is
// what follows a start code: a NAL unit, an MPEG header or a slice.
type syntax interface {
	// classify needs only the first bytes of a unit.
	classify(head [3]byte) unitClass
	// describe sets the frame's format and type from its headers, remembers
	// its parameter sets, and adds those that a key frame lacks.
	describe(f *Frame)
}

type unitClass uint8

const (
	unitOther  unitClass = iota // stays with what came before
	unitPrefix                  // belongs to the picture that follows
	unitFirst                   // begins a picture
	unitMore                    // continues a picture
)

// newSyntax returns nil for a codec that is not supported. Any parameter sets
// that came out of band are in headers, with start codes.
func newSyntax(codec Codec, headers []byte) syntax {
	var s syntax
	switch codec {
	case MPEG1, MPEG2:
		s = &mpeg2Syntax{format: Format{Codec: codec}}
	case MPEG4:
		s = &mpeg4Syntax{format: Format{Codec: codec}}
	case H264:
		s = &h264Syntax{format: Format{Codec: codec}}
	case H265:
		s = &h265Syntax{format: Format{Codec: codec}}
	case JPEG:
		return &jpegSyntax{format: Format{Codec: codec}}
	default:
		return nil
	}
	s.describe(&Frame{Data: headers, Fault: Damaged})
	return s
}

// finish describes a frame, and lets go of data that nobody can use.
func finish(s syntax, f *Frame) {
	s.describe(f)
	if f.Fault == Intact && f.Format.CodedWidth == 0 {
		f.Fault = NoParameterSets
	}
	if f.Fault != Intact {
		f.Release()
	}
	spare := f.Data[len(f.Data):cap(f.Data)]
	clear(spare[:min(len(spare), Padding)])
}

var startCode = []byte{0, 0, 1}

// startsUnit reports whether b begins with a start code.
func startsUnit(b []byte) bool {
	rest := bytes.TrimLeft(b, "\x00")
	return len(b)-len(rest) >= 2 && len(rest) > 0 && rest[0] == 1
}

// units yields the data after each start code, to the very end: finding where
// a slice ends would mean reading all of it.
func units(data []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for {
			_, rest, found := bytes.Cut(data, startCode)
			if !found || len(rest) == 0 || !yield(rest) {
				return
			}
			data = rest
		}
	}
}

// trimUnit cuts data from units at the end of its first unit.
func trimUnit(data []byte) []byte {
	unit, _, _ := bytes.Cut(data, startCode)
	return bytes.TrimRight(unit, "\x00")
}

func head(unit []byte) (h [3]byte) {
	copy(h[:], unit)
	return h
}

const maxParameterSet = 4096

// parameterSets keeps the newest of each set. Sets may come only once, or only
// in the SDP, or in a frame that is dropped; every key frame gets them all, so
// that decoding and recording can start at any.
type parameterSets struct {
	sets    map[int]*parameterSet // by NAL type and ID, which is also the order to send them in
	frame   int                   // counts the frames described
	changed bool                  // in this frame
}

type parameterSet struct {
	data  []byte
	frame int // it was last seen in
}

func (p *parameterSets) beginFrame() { p.frame, p.changed = p.frame+1, false }

// store reports whether the set is new or differs from the one before.
func (p *parameterSets) store(nalType, id int, unit []byte) bool {
	if len(unit) > maxParameterSet {
		return false
	}
	key := nalType<<16 | id
	if old := p.sets[key]; old != nil && bytes.Equal(old.data, unit) {
		old.frame = p.frame
		return false
	}
	if p.sets == nil {
		p.sets = map[int]*parameterSet{}
	}
	p.sets[key], p.changed = &parameterSet{bytes.Clone(unit), p.frame}, true
	return true
}

// complete inserts all sets at offset at, unless the frame holds them all.
func (p *parameterSets) complete(f *Frame, at int) {
	missing := false
	for _, set := range p.sets {
		missing = missing || set.frame != p.frame
	}
	if !missing || f.Fault != Intact {
		return
	}
	var all []byte
	for _, key := range slices.Sorted(maps.Keys(p.sets)) {
		all = append(append(all, 0, 0, 0, 1), p.sets[key].data...)
	}
	f.insert(at, all)
}

// afterUnit returns the offset in data of the end of a unit from units.
func afterUnit(data, unit []byte) int { return len(data) - len(unit) + len(trimUnit(unit)) }
