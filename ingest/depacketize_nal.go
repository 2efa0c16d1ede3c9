package ingest

import (
	"encoding/binary"
	"errors"
)

var errInterleaved = errors.New(
	"the sender interleaves its packets or uses PACI, which is not supported: set packetization-mode=1")

// nalDepacketizer follows RFC 6184 for H.264 and RFC 7798 for H.265, without interleaving. A payload begins with a NAL
// header, whose type tells which of three layouts it has:
//
//	| header | the rest of one unit                      |  a single unit
//	| header | size:16 | unit | size:16 | unit | ...     |  an aggregation packet
//	| header | S | E | type:6 | part of a unit           |  a fragmentation unit
//
// It has no state of its own, so all streams of a codec share one.
type nalDepacketizer struct {
	h265       bool
	headerSize int
	// The types below aggregationType are those of single units.
	aggregationType int
	fragmentType    int
	// lastType is the highest type that the RFC defines. Those above it are ignored.
	lastType int
}

var (
	h264Depacketizer = nalDepacketizer{
		headerSize:      h264HeaderSize,
		aggregationType: h264STAPA,
		fragmentType:    h264FUA,
		lastType:        h264FUB,
	}
	h265Depacketizer = nalDepacketizer{
		h265:            true,
		headerSize:      h265HeaderSize,
		aggregationType: h265Aggregation,
		fragmentType:    h265Fragment,
		lastType:        h265PACI,
	}
)

func (d *nalDepacketizer) depacketize(f *framer, payload []byte, marker bool) error {
	var err error
	switch nalType := d.nalType(payload[0]); {
	case hasStartCode(payload): // Some cameras leave the start code in.
		f.inUnit = false
		f.write(payload)
	case len(payload) < d.headerSize:
		return errMalformed
	case nalType == h264Unspecified && !d.h265:
		// RFC 6184 reserves this type, and has receivers ignore it.
	case nalType == d.fragmentType:
		err = d.writeFragment(f, payload)
	case nalType == d.aggregationType:
		f.inUnit = false
		wellFormed := eachAggregatedUnit(payload[d.headerSize:], func(unit []byte) { f.writeUnit(nil, unit) })
		if !wellFormed {
			return errMalformed
		}
	case nalType < d.aggregationType:
		f.inUnit = false
		f.writeUnit(nil, payload)
	case nalType <= d.lastType:
		return errInterleaved
	}

	// A gateway sets the forbidden bit if it knows of errors in the unit.
	if payload[0]&nalForbiddenBit != 0 && f.hasPicture {
		f.damage()
	}
	if marker && err == nil {
		f.mark()
	}
	return err
}

func (d *nalDepacketizer) nalType(header byte) int {
	if d.h265 {
		return h265Type(header)
	}
	return h264Type(header)
}

// eachAggregatedUnit visits the units that follow the header of an aggregation packet, and reports whether they fill
// it. Zeros at the end are taken as padding.
func eachAggregatedUnit(b []byte, visit func(unit []byte)) bool {
	const sizeBytes = 2
	for len(b) >= sizeBytes {
		size := int(binary.BigEndian.Uint16(b))
		b = b[sizeBytes:]
		if size > len(b) {
			return false
		}
		if size > 0 {
			visit(b[:size])
		}
		b = b[size:]
	}
	return len(b) == 0 || b[0] == 0
}

// These are the fields of the FU header, which is the byte after the NAL header of a fragmentation unit.
const (
	fuStartBit = 0x80
	fuEndBit   = 0x40
	// fuTypeMask covers a reserved bit too in H.264, whose types have only five bits.
	fuTypeMask = 0x3f
)

func (d *nalDepacketizer) writeFragment(f *framer, payload []byte) error {
	if len(payload) == d.headerSize {
		return errMalformed
	}
	fuHeader := payload[d.headerSize]
	start := fuHeader&fuStartBit != 0
	end := fuHeader&fuEndBit != 0
	fragment := payload[d.headerSize+1:]
	head := d.fragmentedUnitHead(payload, fuHeader)

	switch {
	case start && hasStartCode(fragment): // Some cameras leave the unit's own start code and header in.
		f.write(fragment)
	case start:
		f.writeUnit(head[:d.headerSize], fragment)
	case f.inUnit:
		f.continueUnit(fragment)
	case f.syntax.classify(head) == unitPictureData:
		// The start of a slice was lost. The rest is of no use, but its frame must still be counted.
		f.skipping = true
		f.continuePicture()
		f.damage()
		f.add(fragment)
	default:
		return nil // The start of a header was lost.
	}
	f.inUnit = !end
	return nil
}

// fragmentedUnitHead rebuilds the NAL header of a fragmented unit, which is the payload's own with the type from the FU
// header. The byte after it is left zero, so that a slice is never classified as the start of a picture.
func (d *nalDepacketizer) fragmentedUnitHead(payload []byte, fuHeader byte) unitHead {
	if d.h265 {
		fuType := fuHeader & fuTypeMask
		return unitHead{(payload[0] &^ h265TypeMask) | fuType<<1, payload[1]}
	}
	fuType := fuHeader & h264TypeMask
	return unitHead{(payload[0] &^ h264TypeMask) | fuType}
}
