package ingest

import (
	"bytes"
	"iter"
)

// startCode comes before each unit of an elementary stream. A unit is a NAL unit in H.264 and H.265, and a header or
// a slice in the MPEG codecs.
var startCode = []byte{0, 0, 1}

// appendLongStartCode appends the four-byte form of the start code, which is valid before any NAL unit.
func appendLongStartCode(b []byte) []byte {
	return append(b, 0, 0, 0, 1)
}

// hasStartCode reports whether b begins with a start code, after any number of extra zeros.
func hasStartCode(b []byte) bool {
	rest := bytes.TrimLeft(b, "\x00")
	zeros := len(b) - len(rest)
	return zeros >= 2 && len(rest) > 0 && rest[0] == 1
}

// units yields what follows each start code, up to the very end of data. To find where a slice ends would mean
// reading all of it, so a caller that needs the unit alone calls trimUnit. No unit that it yields is empty.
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

// trimUnit removes the later units, and any trailing zeros, from a unit that [units] has yielded.
func trimUnit(unit []byte) []byte {
	unit, _, _ = bytes.Cut(unit, startCode)
	return bytes.TrimRight(unit, "\x00")
}

// unitOffset returns where a unit begins in the data for which [units] has yielded it.
func unitOffset(data, unit []byte) int {
	return len(data) - len(unit)
}

// unitEnd returns where a unit ends in the data for which [units] has yielded it.
func unitEnd(data, unit []byte) int {
	return unitOffset(data, unit) + len(trimUnit(unit))
}

// unitHeadSize is enough for the longest NAL header and the first byte after it.
const unitHeadSize = 3

// unitHead holds the first bytes of a unit, which are enough to classify it.
type unitHead [unitHeadSize]byte

// headOf returns the head of a unit, padded with zeros if the unit is shorter.
func headOf(unit []byte) unitHead {
	var head unitHead
	copy(head[:], unit)
	return head
}
