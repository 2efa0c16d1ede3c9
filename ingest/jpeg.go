package ingest

import (
	"encoding/binary"

	"example.org/mpsd/scheduler"
)

// Markers of JPEG.
const (
	jpegBaseline     = 0xc0
	jpegProgressive  = 0xc2
	jpegStart        = 0xd8
	jpegEnd          = 0xd9
	jpegScan         = 0xda
	jpegQuantisation = 0xdb
	jpegRestart      = 0xdd
)

// jpegSyntax has no start codes: the unpacker says where a picture begins.
type jpegSyntax struct{ format Format }

func (*jpegSyntax) classify([3]byte) unitClass { return unitOther }

func (s *jpegSyntax) describe(f *Frame) {
	f.Type, f.Kind = 'I', scheduler.Key
	for b := f.Data; len(b) >= 4 && b[0] == 0xff && b[1] != jpegScan; {
		switch marker := b[1]; {
		case marker == 0xff:
			b = b[1:]
		case marker == jpegStart:
			b = b[2:]
		case marker >= jpegBaseline && marker <= jpegProgressive:
			s.readFrameHeader(b[4:])
			b = nil
		default:
			b = b[min(2+int(binary.BigEndian.Uint16(b[2:])), len(b)):]
		}
	}
	f.Format = s.format
}

func (s *jpegSyntax) readFrameHeader(b []byte) {
	r := bitReader{data: b}
	f := Format{Codec: JPEG, Depth: r.bits(8), Height: r.bits(16), Width: r.bits(16), ChromaShiftX: 1, ChromaShiftY: 1}
	f.CodedWidth, f.CodedHeight = f.Width, f.Height
	if r.bits(8) > 1 {
		// Only the usual samplings come out of FFmpeg with smaller chroma planes.
		switch luma, cb, cr := r.bits(24)>>8&0xff, r.bits(24)>>8&0xff, r.bits(24)>>8&0xff; [3]int{luma, cb, cr} {
		case [3]int{0x22, 0x11, 0x11}:
		case [3]int{0x21, 0x11, 0x11}, [3]int{0x22, 0x12, 0x12}:
			f.ChromaShiftY = 0
		default:
			f.ChromaShiftX, f.ChromaShiftY = 0, 0
		}
	}
	if !r.failed {
		s.format = f
	}
}
