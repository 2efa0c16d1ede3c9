package ingest

import "encoding/binary"

// maxQuantizationTables allows one table for each component. FFmpeg sends one for all three, and a few cameras send
// three.
const maxQuantizationTables = 3

// quantizationTables holds the tables of a JPEG image in the form that RFC 2435 sends them in.
type quantizationTables struct {
	// precision has bit i set if table i has 16-bit values, and not 8-bit ones.
	precision byte
	// data holds the tables one after another. It has at least one.
	data []byte
}

// quantizationTableSize returns the size in bytes of a table with the given bit of precision.
func quantizationTableSize(precisionBit byte) int {
	const coefficients = 64
	return coefficients << precisionBit
}

// set replaces the tables with a copy of data.
func (t *quantizationTables) set(precision byte, data []byte) {
	maxSize := maxQuantizationTables * quantizationTableSize(1)
	t.precision = precision
	t.data = append(t.data[:0], data[:min(len(data), maxSize)]...)
}

// standardTables holds tables K.1 and K.2 of the JPEG standard, for luma and for chroma, in zigzag order.
var standardTables = [128]byte{
	16, 11, 12, 14, 12, 10, 16, 14, 13, 14, 18, 17, 16, 19, 24, 40,
	26, 24, 22, 22, 24, 49, 35, 37, 29, 40, 58, 51, 61, 60, 57, 51,
	56, 55, 64, 72, 92, 78, 64, 68, 87, 69, 55, 56, 80, 109, 81, 87,
	95, 98, 103, 104, 103, 62, 77, 113, 121, 112, 100, 120, 92, 101, 103, 99,

	17, 18, 18, 24, 21, 24, 47, 26, 26, 47, 99, 66, 56, 66, 99, 99,
	99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99,
	99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99,
	99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99,
}

// scaleStandardTables returns the tables that RFC 2435 defines for a quality q from 1 to 99.
func scaleStandardTables(q int) *quantizationTables {
	q = min(max(q, 1), 99)
	percent := 200 - 2*q
	if q < 50 {
		percent = 5000 / q
	}
	data := make([]byte, len(standardTables))
	for i, value := range standardTables {
		scaled := (int(value)*percent + 50) / 100
		data[i] = byte(min(max(scaled, 1), 255))
	}
	return &quantizationTables{data: data}
}

// appendJPEGHeaders appends all that comes before the scan data of an image. It leaves out the Huffman tables, because
// RTP allows only the standard ones, which decoders of motion JPEG assume.
func appendJPEGHeaders(b []byte, h *jpegPayloadHeader, tables *quantizationTables) []byte {
	b = append(b, jpegMarkerPrefix, jpegSOI)
	b, tableCount := appendJPEGTables(b, tables)
	if h.hasRestartMarkers {
		b = appendJPEGSegmentStart(b, jpegDRI, 2)
		b = binary.BigEndian.AppendUint16(b, h.restartInterval)
	}
	b = appendJPEGFrameHeader(b, h, tableCount)
	return appendJPEGScanHeader(b)
}

// appendJPEGSegmentStart appends the marker and the length of a segment whose fields take size bytes.
func appendJPEGSegmentStart(b []byte, code byte, size int) []byte {
	b = append(b, jpegMarkerPrefix, code)
	return binary.BigEndian.AppendUint16(b, uint16(jpegLengthSize+size))
}

// appendJPEGTables appends a DQT segment for each whole table, and returns how many there were.
func appendJPEGTables(b []byte, tables *quantizationTables) (out []byte, count byte) {
	data := tables.data
	for ; count < maxQuantizationTables; count++ {
		precisionBit := (tables.precision >> count) & 1
		size := quantizationTableSize(precisionBit)
		if len(data) < size {
			break
		}
		b = appendJPEGSegmentStart(b, jpegDQT, 1+size)
		b = append(b, precisionBit<<4|count) // The low four bits number the table.
		b = append(b, data[:size]...)
		data = data[size:]
	}
	return b, count
}

// A frame header gives each component a number, by which the scan header refers to it.
const (
	jpegComponentY  = 1
	jpegComponentCb = 2
	jpegComponentCr = 3
	jpegComponents  = 3
)

// jpegScanOffset is the distance from the fields of the frame header to the scan, in the headers that are written here.
const jpegScanOffset = 6 + 3*jpegComponents + jpegMarkerSize + jpegLengthSize + 4 + 2*jpegComponents

func appendJPEGFrameHeader(b []byte, h *jpegPayloadHeader, tableCount byte) []byte {
	const samplePrecision = 8
	b = appendJPEGSegmentStart(b, jpegSOF0, 6+3*jpegComponents)
	b = append(b, samplePrecision)
	b = binary.BigEndian.AppendUint16(b, h.height)
	b = binary.BigEndian.AppendUint16(b, h.width)
	b = append(b, jpegComponents)

	// Each component has its sampling factors and its quantization table. One with no table of its own uses the last.
	lastTable := tableCount - 1
	b = append(b, jpegComponentY, h.lumaSampling, 0)
	b = append(b, jpegComponentCb, jpegSampling1x1, min(1, lastTable))
	return append(b, jpegComponentCr, jpegSampling1x1, lastTable)
}

func appendJPEGScanHeader(b []byte) []byte {
	const (
		// The numbers of a component's DC and AC Huffman tables share one byte.
		lumaHuffmanTables   = 0x00
		chromaHuffmanTables = 0x11
		// A baseline image has all its coefficients, at full precision, in one scan.
		firstCoefficient        = 0
		lastCoefficient         = 63
		successiveApproximation = 0
	)
	b = appendJPEGSegmentStart(b, jpegSOS, 4+2*jpegComponents)
	b = append(b, jpegComponents)
	b = append(b, jpegComponentY, lumaHuffmanTables)
	b = append(b, jpegComponentCb, chromaHuffmanTables)
	b = append(b, jpegComponentCr, chromaHuffmanTables)
	return append(b, firstCoefficient, lastCoefficient, successiveApproximation)
}
