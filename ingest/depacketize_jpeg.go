package ingest

import (
	"bytes"
	"encoding/binary"
	"errors"
)

var errJPEGType = errors.New("the JPEG stream is neither 4:2:0 nor 4:2:2")

// jpegDepacketizer follows RFC 2435, which sends the scan of a JPEG image without the image's headers. It rebuilds
// them from the short header in each payload.
type jpegDepacketizer struct {
	// nextOffset is the fragment offset that would continue the current picture.
	nextOffset int
	// tablesByQ holds the quantization tables that have been sent or computed for each value of Q.
	tablesByQ map[byte]*quantizationTables
	// scratch is reused for the headers of each image.
	scratch []byte
}

func newJPEGDepacketizer() *jpegDepacketizer {
	return &jpegDepacketizer{tablesByQ: map[byte]*quantizationTables{}}
}

// jpegPayloadHeader holds the main JPEG header of RFC 2435, and the restart marker header if there is one.
//
//	| type-specific:8 | fragment offset:24 | type:8 | Q:8 | width/8:8 | height/8:8 |
//	| restart interval:16 | F | L | restart count:14 |  if the type is 64 to 127
type jpegPayloadHeader struct {
	// fragmentOffset is the position of this payload's data in the scan.
	fragmentOffset int
	// lumaSampling is jpegSampling2x1 for 4:2:2, and jpegSampling2x2 for 4:2:0.
	lumaSampling byte
	// q selects the quantization tables.
	q byte
	// width and height are in pixels.
	width, height     uint16
	hasRestartMarkers bool
	restartInterval   uint16
}

// parse reads the header at the start of a payload, and returns what follows it.
func (h *jpegPayloadHeader) parse(payload []byte) (rest []byte, err error) {
	const (
		mainHeaderSize    = 8
		restartHeaderSize = 4
		type422           = 0
		type420           = 1
		typeRestartFlag   = 64
	)
	if len(payload) < mainHeaderSize {
		return nil, errMalformed
	}
	h.fragmentOffset = int(binary.BigEndian.Uint32(payload) & 0xffffff)
	jpegType := payload[4]
	h.q = payload[5]
	h.width = 8 * uint16(payload[6])
	h.height = 8 * uint16(payload[7])
	rest = payload[mainHeaderSize:]

	switch jpegType &^ typeRestartFlag {
	case type422:
		h.lumaSampling = jpegSampling2x1
	case type420:
		h.lumaSampling = jpegSampling2x2
	default:
		return nil, errJPEGType
	}

	h.hasRestartMarkers = jpegType&typeRestartFlag != 0
	if !h.hasRestartMarkers {
		return rest, nil
	}
	if len(rest) < restartHeaderSize {
		return nil, errMalformed
	}
	h.restartInterval = binary.BigEndian.Uint16(rest)
	return rest[restartHeaderSize:], nil
}

func (d *jpegDepacketizer) depacketize(f *framer, payload []byte, marker bool) error {
	var header jpegPayloadHeader
	scan, err := header.parse(payload)
	if err != nil {
		return err
	}

	if header.fragmentOffset == 0 {
		var tables *quantizationTables
		tables, scan, err = d.readTables(header.q, scan)
		if err != nil {
			return err
		}
		d.beginImage(f, &header, tables)
	} else {
		f.continuePicture()
		if !d.continuesAt(header.fragmentOffset) {
			f.damage()
		}
	}
	d.nextOffset = header.fragmentOffset + len(scan)
	f.add(scan)
	f.updateArrival()

	// A scan cannot hold the EOI marker by chance, so that is proof of the image's end.
	if bytes.HasSuffix(scan, []byte{jpegMarkerPrefix, jpegEOI}) {
		f.endFrame()
	} else if marker {
		f.mark()
	}
	return nil
}

// beginImage starts a frame with the headers of an image. Without tables, the frame gets a fault instead.
func (d *jpegDepacketizer) beginImage(f *framer, header *jpegPayloadHeader, tables *quantizationTables) {
	f.nextPicture()
	f.skipping = false
	if tables == nil {
		f.frame.Fault = NoParameterSets
		return
	}
	d.scratch = appendJPEGHeaders(d.scratch[:0], header, tables)
	f.add(d.scratch)
}

// continuesAt reports whether no data is missing before a fragment. It allows for senders that count each RTP header
// into the offset.
func (d *jpegDepacketizer) continuesAt(offset int) bool {
	return offset == d.nextOffset || offset == d.nextOffset+rtpFixedHeaderSize
}

// readTables returns the quantization tables of an image, and the scan data of its first payload. The tables are nil
// if they were sent only with an earlier image that was not received.
//
// A Q below 128 stands for scaled standard tables. With any other, this header comes before the scan:
//
//	| MBZ:8 | precision:8 | length:16 | tables ... |
func (d *jpegDepacketizer) readTables(q byte, b []byte) (tables *quantizationTables, scan []byte, err error) {
	const (
		firstInBandQ = 128
		everyImageQ  = 255 // With this Q, the tables may change at any time, so each image must have its own.
		headerSize   = 4
	)
	tables = d.tablesByQ[q]
	if q < firstInBandQ {
		if tables == nil {
			tables = scaleStandardTables(int(q))
			d.tablesByQ[q] = tables
		}
		return tables, b, nil
	}

	if len(b) < headerSize {
		return nil, nil, errMalformed
	}
	precision := b[1]
	length := int(binary.BigEndian.Uint16(b[2:]))
	b = b[headerSize:]
	if length == 0 && q != everyImageQ {
		return tables, b, nil
	}
	if length < quantizationTableSize(precision&1) || length > len(b) {
		return nil, nil, errMalformed
	}
	if tables == nil {
		tables = new(quantizationTables)
		d.tablesByQ[q] = tables
	}
	tables.set(precision, b[:length])
	return tables, b[length:], nil
}
