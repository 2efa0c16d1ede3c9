package ingest

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/jpeg"
	"sync"
)

const maxHuffmanCodeLength = 16

// huffmanTable is a JPEG code, in the form in which a DHT segment has it.
type huffmanTable struct {
	// counts holds the number of codes of each length, from one bit up.
	counts  []byte
	symbols []byte
}

// read returns the next symbol. It fails the reader if the bits are no code.
func (t *huffmanTable) read(r *bitReader) byte {
	// The codes of one length are consecutive numbers. The offset is that of the bits so far from the first of them.
	offset := 0
	symbols := t.symbols
	for _, count := range t.counts {
		offset = offset<<1 | r.bit()
		if offset < int(count) {
			return symbols[offset]
		}
		offset -= int(count)
		symbols = symbols[count:]
	}
	r.failed = true
	return 0
}

// blockCodes are the tables for the coefficients of one kind of block.
type blockCodes struct {
	dc, ac huffmanTable
}

// skipBlock reads the 64 coefficients of a block. Each symbol has the number of zeros before a coefficient in its high
// half, and the number of bits of that coefficient in its low half.
func (c *blockCodes) skipBlock(r *bitReader) {
	const (
		coefficients = 64
		endOfBlock   = 0
	)
	r.skip(int(c.dc.read(r)))
	for done := 1; done < coefficients; done++ {
		symbol := c.ac.read(r)
		if symbol == endOfBlock {
			return
		}
		done += int(symbol >> 4)
		r.skip(int(symbol & 0xf))
	}
}

// standardCodes returns the codes of annex K of the JPEG standard, which are the only ones that RTP allows. It takes
// them from Go's encoder, which writes all four into one segment.
var standardCodes = sync.OnceValues(func() (luma, chroma blockCodes) {
	var file bytes.Buffer
	_ = jpeg.Encode(&file, image.NewRGBA(image.Rect(0, 0, 1, 1)), nil) // A buffer takes any write.
	_, segment, _ := bytes.Cut(file.Bytes(), []byte{jpegMarkerPrefix, jpegDHT})
	segment = segment[jpegLengthSize:binary.BigEndian.Uint16(segment)]
	for _, table := range []*huffmanTable{&luma.dc, &luma.ac, &chroma.dc, &chroma.ac} {
		table.counts = segment[1:][:maxHuffmanCodeLength] // The first byte names the table.
		segment = segment[1+maxHuffmanCodeLength:]
		total := 0
		for _, count := range table.counts {
			total += int(count)
		}
		table.symbols = segment[:total]
		segment = segment[total:]
	}
	return luma, chroma
})

// countMCUs returns the number of minimum coded units in a baseline scan with the standard codes. Each has the given
// number of luma blocks, and two of chroma.
func countMCUs(scan []byte, lumaBlocks int) int {
	luma, chroma := standardCodes()
	count := 0
	for _, interval := range restartIntervals(scan) {
		r := bitReader{data: interval}
		for {
			for range lumaBlocks {
				luma.skipBlock(&r)
			}
			chroma.skipBlock(&r)
			chroma.skipBlock(&r)
			if r.failed {
				break
			}
			count++
		}
	}
	return count
}

// restartIntervals returns the coded data between the markers of a scan, without its stuffed zeros.
func restartIntervals(scan []byte) (intervals [][]byte) {
	var current []byte
	for len(scan) > 0 {
		before, after, _ := bytes.Cut(scan, []byte{jpegMarkerPrefix})
		current = append(current, before...)
		if len(after) == 0 || after[0] == jpegEOI {
			break
		}
		switch after[0] {
		case jpegMarkerPrefix: // This is a fill byte, and the marker is still to come.
			scan = after
			continue
		case 0:
			current = append(current, jpegMarkerPrefix)
		default:
			intervals = append(intervals, current)
			current = nil
		}
		scan = after[1:]
	}
	return append(intervals, current)
}
