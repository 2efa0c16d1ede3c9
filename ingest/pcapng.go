package ingest

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"
)

// These are the types of the pcapng blocks that a replay needs.
const (
	pcapngSectionHeader  = 0x0a0d0d0a // This reads the same in either byte order.
	pcapngInterface      = 1
	pcapngEnhancedPacket = 6
)

// isPcapng reports whether a file begins with a section header block. It consumes nothing.
func isPcapng(in *bufio.Reader) bool {
	blockType, err := in.Peek(4)
	return err == nil && binary.BigEndian.Uint32(blockType) == pcapngSectionHeader
}

// pcapngReader guards the reader of pcapgo, which allocates whatever a file's lengths ask for, and panics on some
// options.
type pcapngReader struct {
	*pcapgo.NgReader
}

func newPcapngReader(in *bufio.Reader) (r pcapngReader, err error) {
	defer recoverAsError(&err)
	r.NgReader, err = pcapgo.NewNgReader(&pcapngFilter{in: in}, pcapgo.DefaultNgReaderOptions)
	return r, err
}

// ZeroCopyReadPacketData does copy, because the method that it hides allocates as much as the file's snap length.
func (r pcapngReader) ZeroCopyReadPacketData() (data []byte, info gopacket.CaptureInfo, err error) {
	defer recoverAsError(&err)
	return r.ReadPacketData()
}

// recoverAsError turns a panic into an error. It must be deferred.
func recoverAsError(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("malformed block: %v", r)
	}
}

// pcapngFilter passes on the blocks that hold sections, interfaces and packets, once it has checked their lengths. It
// drops all other blocks.
type pcapngFilter struct {
	in *bufio.Reader
	// order is the byte order of the current section.
	order binary.ByteOrder
	// remaining counts the bytes of the current block that have not been passed on yet.
	remaining int
}

func (f *pcapngFilter) Read(p []byte) (int, error) {
	for f.remaining == 0 {
		if err := f.nextBlock(); err != nil {
			return 0, err
		}
	}
	n, err := f.in.Read(p[:min(len(p), f.remaining)])
	f.remaining -= n
	if err != nil {
		return n, io.ErrUnexpectedEOF
	}
	return n, nil
}

// nextBlock checks the next block, and then either drops it or sets remaining. Each block has this layout:
//
//	| type:32 | total length:32 | body ... | total length:32 |
//
// The body of a section header begins with the number 0x1a2b3c4d, in the section's byte order. That of a packet is:
//
//	| interface:32 | timestamp:64 | captured length:32 | original length:32 | data ... |
func (f *pcapngFilter) nextBlock() error {
	const (
		minBlockSize         = 12
		maxBlockSize         = 2 * maxCapturedPacket
		byteOrderOffset      = 8
		capturedLengthOffset = 20
		headSize             = capturedLengthOffset + 4
		packetBlockOverhead  = 32
	)
	head, err := f.in.Peek(headSize)
	if len(head) == 0 {
		return err
	}
	if len(head) < minBlockSize {
		return io.ErrUnexpectedEOF
	}
	if binary.BigEndian.Uint32(head) == pcapngSectionHeader {
		f.order = binary.LittleEndian
		if head[byteOrderOffset] == 0x1a {
			f.order = binary.BigEndian
		}
	}
	blockType := f.order.Uint32(head)
	size := int(f.order.Uint32(head[4:]))

	valid := inRange(size, minBlockSize, maxBlockSize)
	if valid && blockType == pcapngEnhancedPacket {
		maxCapturedLength := size - packetBlockOverhead
		valid = len(head) == headSize && int(f.order.Uint32(head[capturedLengthOffset:])) <= maxCapturedLength
	}
	if !valid {
		return fmt.Errorf("a block of %d bytes is malformed or over the limit of %d", size, maxBlockSize)
	}

	switch blockType {
	case pcapngSectionHeader, pcapngInterface, pcapngEnhancedPacket:
		f.remaining = size
	default:
		if _, err := f.in.Discard(size); err != nil {
			return io.ErrUnexpectedEOF
		}
	}
	return nil
}
