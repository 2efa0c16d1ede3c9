package ingest

import (
	"bytes"
	"encoding/binary"
	"errors"
)

// jpegUnpacker follows RFC 2435, which sends a JPEG's scan without its headers.
//
//	| field:8 | offset:24 | type:8 | Q:8 | width/8:8 | height/8:8 |
//	| restart interval:16 | F | L | count:14 |     if the type is 64 to 127
//	| MBZ:8 | precision:8 | length:16 | tables |   at offset 0, if Q is 128 or more
type jpegUnpacker struct {
	next   int                  // the offset that continues the picture
	tables map[byte]*jpegTables // by Q
	header []byte
}

type jpegTables struct {
	precision byte // bit i is set if table i has 16-bit values
	data      []byte
}

var (
	errJPEGType   = errors.New("the JPEG stream is neither 4:2:0 nor 4:2:2, or is wider or taller than RTP's limit of 2040 pixels")
	jpegEndMarker = []byte{0xff, jpegEOI}
)

func (u *jpegUnpacker) unpack(f *framer, p []byte, marker bool) error {
	if len(p) < 8 {
		return errMalformed
	}
	main, p := p[:8], p[8:]
	offset, kind := int(binary.BigEndian.Uint32(main)&0xffffff), main[4]
	if kind&^64 > 1 || main[6] == 0 || main[7] == 0 {
		return errJPEGType
	}
	var restart []byte
	if kind&64 != 0 {
		if len(p) < 4 {
			return errMalformed
		}
		restart, p = p[:2], p[4:]
	}

	if offset == 0 {
		tables, rest, ok := u.readTables(main[5], p)
		if !ok {
			return errMalformed
		}
		p = rest
		f.nextPicture()
		f.skipping = false
		if tables == nil {
			f.frame.Fault = NoParameterSets
		} else {
			f.add(u.buildHeader(main, restart, tables))
		}
	} else {
		f.continuePicture()
		if !u.continues(offset) {
			f.damage()
		}
	}
	u.next = offset + len(p)
	f.add(p)
	f.frame.Arrival = latest(f.frame.Arrival, f.stamp.arrival)

	// A scan cannot hold the end marker by chance, so it is proof of the end.
	if bytes.HasSuffix(p, jpegEndMarker) {
		f.end()
	} else if marker {
		f.mark()
	}
	return nil
}

// continues allows for senders that count each RTP header into the offset.
func (u *jpegUnpacker) continues(offset int) bool {
	const rtpHeader = 12
	return offset == u.next || offset == u.next+rtpHeader
}

// readTables returns nil tables if they were sent earlier and not seen.
func (u *jpegUnpacker) readTables(q byte, p []byte) (tables *jpegTables, rest []byte, ok bool) {
	const inBand, everyFrame = 128, 255
	if u.tables == nil {
		u.tables = map[byte]*jpegTables{}
	}
	tables = u.tables[q]
	if q < inBand {
		if tables == nil {
			tables = scaledTables(int(q))
			u.tables[q] = tables
		}
		return tables, p, true
	}
	if len(p) < 4 {
		return nil, nil, false
	}
	precision, size, p := p[1], int(binary.BigEndian.Uint16(p[2:])), p[4:]
	if size == 0 && q != everyFrame {
		return tables, p, true
	}
	if size < 64<<(precision&1) || size > len(p) {
		return nil, nil, false
	}
	if tables == nil {
		tables = new(jpegTables)
		u.tables[q] = tables
	}
	tables.precision, tables.data = precision, append(tables.data[:0], p[:min(size, 3*128)]...)
	return tables, p[size:], true
}

// buildHeader leaves out the Huffman tables: RTP allows only the standard ones,
// which decoders of motion JPEG assume.
func (u *jpegUnpacker) buildHeader(main, restart []byte, tables *jpegTables) []byte {
	h := append(u.header[:0], 0xff, jpegSOI)
	segment := func(marker byte, size int) {
		h = binary.BigEndian.AppendUint16(append(h, 0xff, marker), uint16(size+2))
	}
	// ffmpeg sends one table for all components; a few cameras send three.
	count := byte(0)
	for data := tables.data; count < 3; count++ {
		wide := tables.precision >> count & 1
		size := 64 << wide
		if len(data) < size {
			break
		}
		segment(jpegDQT, 1+size)
		h, data = append(append(h, wide<<4|count), data[:size]...), data[size:]
	}
	if restart != nil {
		segment(jpegDRI, 2)
		h = append(h, restart...)
	}
	segment(jpegSOF0, 15)
	h = binary.BigEndian.AppendUint16(append(h, 8), 8*uint16(main[7]))
	h = binary.BigEndian.AppendUint16(h, 8*uint16(main[6]))
	h = append(h, 3, 1, 0x21+main[4]&1, 0, 2, 0x11, min(1, count-1), 3, 0x11, count-1)
	segment(jpegSOS, 10)
	u.header = append(h, 3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0)
	return u.header
}

// standardTables are tables K.1 and K.2 of the JPEG standard, in zigzag order.
var standardTables = [128]byte{
	16, 11, 12, 14, 12, 10, 16, 14, 13, 14, 18, 17, 16, 19, 24, 40, 26, 24, 22, 22, 24, 49, 35, 37, 29, 40, 58, 51, 61, 60, 57, 51,
	56, 55, 64, 72, 92, 78, 64, 68, 87, 69, 55, 56, 80, 109, 81, 87, 95, 98, 103, 104, 103, 62, 77, 113, 121, 112, 100, 120, 92, 101, 103, 99,
	17, 18, 18, 24, 21, 24, 47, 26, 26, 47, 99, 66, 56, 66, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99,
	99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99,
}

func scaledTables(q int) *jpegTables {
	q = min(max(q, 1), 99)
	percent := 200 - 2*q
	if q < 50 {
		percent = 5000 / q
	}
	t := &jpegTables{data: make([]byte, len(standardTables))}
	for i, v := range standardTables {
		t.data[i] = byte(min(max((int(v)*percent+50)/100, 1), 255))
	}
	return t
}
