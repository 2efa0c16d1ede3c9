package ingest

import (
	"bytes"
	"maps"
	"slices"

	"example.org/mpsd/scheduler"
)

// maxParameterSetBytes bounds each parameter set or sequence header that is remembered.
const maxParameterSetBytes = 4096

// parameterSets keeps the newest version of each H.264 or H.265 parameter set. A set may come only once, only in the
// SDP, or in a frame that is dropped. Every key frame therefore gets all the sets, so that decoding and recording can
// start at any key frame.
type parameterSets struct {
	// byKey has the NAL unit type in the high bits of its keys and the set's ID in the low 16. The order of the keys
	// is thus the order in which a decoder needs the sets.
	byKey map[int]*parameterSet
	// frameNumber counts the frames that have been described.
	frameNumber int
	// changed is set if the current frame has brought a new or different set.
	changed bool
}

type parameterSet struct {
	data []byte
	// lastSeen is the number of the last frame that held the set.
	lastSeen int
}

// beginFrame must be called before the sets of each frame are stored.
func (p *parameterSets) beginFrame() {
	p.frameNumber++
	p.changed = false
}

// store keeps a copy of a set, and reports whether it is new or differs from the last with its type and ID.
func (p *parameterSets) store(nalType, id int, unit []byte) bool {
	if len(unit) > maxParameterSetBytes {
		return false
	}
	key := nalType<<16 | id
	if old := p.byKey[key]; old != nil && bytes.Equal(old.data, unit) {
		old.lastSeen = p.frameNumber
		return false
	}
	if p.byKey == nil {
		p.byKey = map[int]*parameterSet{}
	}
	p.byKey[key] = &parameterSet{data: bytes.Clone(unit), lastSeen: p.frameNumber}
	p.changed = true
	return true
}

// addToKeyFrame inserts all the sets into the current frame at an offset, if it is an intact key frame that lacks any.
func (p *parameterSets) addToKeyFrame(f *Frame, offset int) {
	if f.Kind != scheduler.Key || f.Fault != Intact || p.allInCurrentFrame() {
		return
	}
	var all []byte
	for _, key := range slices.Sorted(maps.Keys(p.byKey)) {
		all = appendLongStartCode(all)
		all = append(all, p.byKey[key].data...)
	}
	f.insert(offset, all)
}

func (p *parameterSets) allInCurrentFrame() bool {
	for _, set := range p.byKey {
		if set.lastSeen != p.frameNumber {
			return false
		}
	}
	return true
}

// sequenceHeader keeps the latest headers of an MPEG-1, MPEG-2 or MPEG-4 stream, for key frames that come without them.
type sequenceHeader struct {
	saved []byte
}

// store saves the part of data from the start code of the unit first up to the start code of the unit next.
func (h *sequenceHeader) store(data, first, next []byte) {
	start := unitOffset(data, first) - len(startCode)
	end := max(unitOffset(data, next)-len(startCode), unitOffset(data, first))
	header := data[start:end]
	if len(header) <= maxParameterSetBytes && !bytes.Equal(header, h.saved) {
		h.saved = bytes.Clone(header)
	}
}

// storeAll saves data that holds nothing but headers.
func (h *sequenceHeader) storeAll(data []byte) {
	h.saved = bytes.Clone(data[:min(len(data), maxParameterSetBytes)])
}

// addToKeyFrame puts the saved headers at the front of a frame, if it is an intact key frame.
func (h *sequenceHeader) addToKeyFrame(f *Frame) {
	if f.Kind == scheduler.Key && f.Fault == Intact {
		f.insert(0, h.saved)
	}
}
