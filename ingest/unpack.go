package ingest

import (
	"encoding/binary"
	"errors"
)

// An unpacker turns RTP payloads back into an elementary stream for a framer.
//
// gortsplib's depacketizers do not serve here: they allocate for each frame,
// do not flag damage, and refuse some legal streams.
type unpacker interface {
	unpack(f *framer, payload []byte, marker bool) error
}

var errMalformed = errors.New("malformed RTP payload")

func newUnpacker(codec Codec) unpacker {
	switch codec {
	case MPEG1, MPEG2:
		return mpeg2Unpacker{}
	case MPEG4:
		return mpeg4Unpacker{}
	case JPEG:
		return new(jpegUnpacker)
	}
	return nalUnpacker{h265: codec == H265}
}

// mpeg4Unpacker follows RFC 6416: the payload is the stream.
type mpeg4Unpacker struct{}

func (mpeg4Unpacker) unpack(f *framer, payload []byte, marker bool) error {
	f.write(payload)
	if marker {
		f.mark()
	}
	return nil
}

// mpeg2Unpacker follows RFC 2250. Senders fill in the header's fields wrongly,
// so only its length is used.
//
//	| MBZ:5 | T | TR:10 | AN | N | S | B | E | P:3 | vectors:8 |
//	| X | E | picture coding extension:29                  | D |  if T
//	| composite display:32                                     |  if D
//	| length in words:8 | extensions ...                       |  if the second E
type mpeg2Unpacker struct{}

func (mpeg2Unpacker) unpack(f *framer, p []byte, marker bool) error {
	size := 4
	if len(p) > 0 && p[0]&0x04 != 0 {
		size += 4
		if len(p) < size {
			return errMalformed
		}
		size += 4 * int(p[7]&1)
		if p[4]&0x40 != 0 && len(p) > size {
			size += 4 * int(p[size])
		}
	}
	if len(p) < size {
		return errMalformed
	}
	return mpeg4Unpacker{}.unpack(f, p[size:], marker)
}

// nalUnpacker follows RFC 6184 and RFC 7798, without interleaving. A payload
// begins with a NAL header, of one byte in H.264 and two in H.265:
//
//	| header | the rest of one unit                      |
//	| header | size:16 | unit | size:16 | unit | ...     |  aggregation
//	| header | S | E | type:6 | part of a unit           |  fragment
type nalUnpacker struct{ h265 bool }

var errInterleaved = errors.New("the sender interleaves its packets or uses PACI, which is not supported: set packetization-mode=1")

func (u nalUnpacker) unpack(f *framer, p []byte, marker bool) (err error) {
	size, kind := 1, int(p[0]&0x1f)
	aggregation, fragment, lastKnown := h264STAPA, h264FUA, h264FUA+1
	if u.h265 {
		size, kind = 2, h265Type(p[0])
		aggregation, fragment, lastKnown = h265Aggregation, h265Fragment, h265Fragment+1
	}
	switch {
	case hasStartCode(p): // some cameras leave the start code in
		f.partial = false
		f.write(p)
	case len(p) < size:
		return errMalformed
	case kind == 0 && !u.h265: // reserved, and to be ignored
	case kind == fragment:
		err = u.unpackFragment(f, p[:size], p[size:])
	case kind == aggregation:
		f.partial = false
		if !eachAggregated(p[size:], func(unit []byte) { f.writeUnit(nil, unit) }) {
			return errMalformed
		}
	case kind < aggregation:
		f.partial = false
		f.writeUnit(nil, p)
	case kind <= lastKnown:
		return errInterleaved
	}
	if p[0]&0x80 != 0 && f.picture { // the forbidden bit: a gateway knows of errors in it
		f.damage()
	}
	if marker && err == nil {
		f.mark()
	}
	return err
}

// eachAggregated visits the units of an aggregation packet, and reports whether
// they fill it. Zeros at the end are taken as padding.
func eachAggregated(p []byte, visit func(unit []byte)) bool {
	for len(p) >= 2 {
		size := int(binary.BigEndian.Uint16(p))
		p = p[2:]
		if size > len(p) {
			return false
		}
		if size > 0 {
			visit(p[:size])
		}
		p = p[size:]
	}
	return len(p) == 0 || p[0] == 0
}

func (u nalUnpacker) unpackFragment(f *framer, outer, p []byte) error {
	if len(p) == 0 {
		return errMalformed
	}
	start, end := p[0]&0x80 != 0, p[0]&0x40 != 0
	header := [3]byte{outer[0]&0xe0 | p[0]&0x1f}
	if u.h265 {
		header = [3]byte{outer[0]&0x81 | p[0]&0x3f<<1, outer[1]}
	}
	switch {
	case start && hasStartCode(p[1:]): // the unit's own start code and header are inside
		f.write(p[1:])
	case start:
		f.writeUnit(header[:len(outer)], p[1:])
	case f.partial:
		if f.add(p[1:]) {
			f.scan(len(p) - 1)
		}
	case f.syntax.classify(header) == unitPictureData: // its start was lost
		f.skipping = true
		f.continuePicture()
		f.damage()
		f.add(p[1:])
	default:
		return nil
	}
	f.partial = !end
	return nil
}
