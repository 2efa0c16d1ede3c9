package ingest

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"
)

// ngReader guards pcapgo, which allocates whatever a file's lengths ask for and
// panics on some options.
type ngReader struct{ *pcapgo.NgReader }

func newNgReader(in *bufio.Reader) (r ngReader, err error) {
	defer recoverAs(&err)
	r.NgReader, err = pcapgo.NewNgReader(&ngBlocks{in: in}, pcapgo.DefaultNgReaderOptions)
	return r, err
}

func (r ngReader) ZeroCopyReadPacketData() (data []byte, info gopacket.CaptureInfo, err error) {
	defer recoverAs(&err)
	return r.ReadPacketData() // the zero-copy call allocates the file's snap length
}

func recoverAs(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("malformed block: %v", r)
	}
}

// ngBlocks passes on the blocks that hold sections, interfaces and packets, once
// their lengths have been checked.
//
//	| type:32 | length:32 | ... a packet block has its captured length at byte 20
type ngBlocks struct {
	in    *bufio.Reader
	order binary.ByteOrder
	left  int // of the block being passed on
}

func (b *ngBlocks) Read(p []byte) (int, error) {
	for b.left == 0 {
		if err := b.next(); err != nil {
			return 0, err
		}
	}
	n, err := b.in.Read(p[:min(len(p), b.left)])
	b.left -= n
	if err != nil {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

func (b *ngBlocks) next() error {
	const section, iface, packet = 0x0a0d0d0a, 1, 6
	head, err := b.in.Peek(24)
	if len(head) == 0 {
		return err
	}
	if len(head) < 12 {
		return io.ErrUnexpectedEOF
	}
	if binary.BigEndian.Uint32(head) == section {
		b.order = binary.LittleEndian
		if head[8] == 0x1a {
			b.order = binary.BigEndian
		}
	}
	kind, size := b.order.Uint32(head), int(b.order.Uint32(head[4:]))
	if size < 12 || size > 2*maxCapturedPacket || kind == packet && (len(head) < 24 || int(b.order.Uint32(head[20:])) > size-32) {
		return fmt.Errorf("a block of %d bytes is malformed or over the limit of %d", size, 2*maxCapturedPacket)
	}
	if kind == section || kind == iface || kind == packet {
		b.left = size
		return nil
	}
	if _, err := b.in.Discard(size); err != nil {
		return io.ErrUnexpectedEOF
	}
	return nil
}
