package ingest

import (
	"fmt"
	"time"

	"example.org/mpsd/scheduler"
)

// Padding is the zeros that follow a frame's data, in its capacity. Decoders read past the end.
const Padding = 64

// Codec names a video format as FFmpeg does.
type Codec string

// The supported codecs.
const (
	MPEG1 Codec = "mpeg1video"
	MPEG2 Codec = "mpeg2video"
	MPEG4 Codec = "mpeg4"
	H264  Codec = "h264"
	H265  Codec = "hevc"
	JPEG  Codec = "mjpeg"
)

const supported = "MPEG-1/2, MPEG-4 Part 2, H.264, H.265 or JPEG"

// Format is what a stream's headers say of its pictures: enough to reserve
// their memory. Until headers have been seen, only Codec is set.
type Format struct {
	Codec                      Codec
	Width, Height              int // as shown
	CodedWidth, CodedHeight    int // before cropping
	ChromaShiftX, ChromaShiftY int // 1 and 1 for 4:2:0
	Depth                      int // bits in a sample
	Held                       int // pictures that a decoder keeps for reference and reordering
}

const maxHeld = 17

// Validate reports a format that is unknown or over the limits.
func (f Format) Validate() error {
	within := func(v, low, high int) bool { return v >= low && v <= high }
	switch {
	case f.CodedWidth > MaxPictureSide || f.CodedHeight > MaxPictureSide:
		return fmt.Errorf("pictures of %dx%d are over the limit of %dx%[3]d: send a smaller size", f.CodedWidth, f.CodedHeight, MaxPictureSide)
	case !within(f.Width, 1, f.CodedWidth) || !within(f.Height, 1, f.CodedHeight) || !within(f.Depth, 8, 16) ||
		!within(f.ChromaShiftX, 0, 1) || !within(f.ChromaShiftY, 0, 1) || !within(f.Held, 0, maxHeld):
		return fmt.Errorf("the stream's headers give no valid picture format: %+v", f)
	}
	return nil
}

// Fault says why a frame cannot be decoded.
type Fault uint8

// The faults.
const (
	Intact          Fault = iota
	Damaged               // part of it was lost
	NoParameterSets       // the headers that it needs have not been seen
	TooLarge              // over MaxFrameBytes
	NoMemory              // Options.Buffers had no room
)

// Frame is one whole coded frame.
type Frame struct {
	// Data is an elementary stream with start codes, or a JPEG image. A key
	// frame holds its parameter sets, however they were sent. Data is nil if
	// the frame has a Fault.
	Data   []byte
	Size   int // bytes received
	Format Format
	Fault  Fault

	Type        byte // 'I', 'P', 'B', or 0 if unknown
	Kind        scheduler.Kind
	Leading     bool // built on frames before the last key frame
	Open        bool // a key frame that does not reset the decoder by itself
	SecondField bool // completes the picture of the frame before
	Hidden      bool // only needed to decode others; a file's edit list cuts it
	AfterLoss   bool // whole frames before it may be missing

	Timestamp  int64         // the RTP timestamp as sent, or a file's PTS at 90 kHz
	PTS        time.Duration // presentation time, from an arbitrary origin
	Arrival    time.Time     // of its last packet
	SenderTime time.Time     // by the sender's clock, once RTCP has given it

	buffers Buffers
}

// Release gives the frame's data back to its Buffers.
func (f *Frame) Release() {
	if f.Data != nil && f.buffers != nil {
		f.buffers.Return(f.Data)
	}
	f.Data = nil
}

// reserve makes room for n more bytes. If it cannot, the frame gets a fault.
func (f *Frame) reserve(n int) bool {
	need := len(f.Data) + n
	switch {
	case need+Padding <= cap(f.Data):
		return true
	case need > MaxFrameBytes:
		f.Fault = TooLarge
		return false
	}
	buf, err := f.buffers.Borrow(min(max(need, 2*len(f.Data)), MaxFrameBytes) + Padding)
	if err != nil {
		f.Fault = NoMemory
		return false
	}
	buf = append(buf[:0], f.Data...)
	f.Release()
	f.Data = buf
	return true
}

// insert puts b into the frame's data at offset at.
func (f *Frame) insert(at int, b []byte) {
	if f.reserve(len(b)) {
		f.Data = f.Data[:len(f.Data)+len(b)]
		copy(f.Data[at+len(b):], f.Data[at:])
		copy(f.Data[at:], b)
	}
}

const videoClock = 90000

func fromTicks(ticks, rate int64) time.Duration {
	return time.Duration(ticks/rate)*time.Second + time.Duration(ticks%rate)*time.Second/time.Duration(rate)
}

func toTicks(d time.Duration) int64 {
	const nine = time.Second / 10000 // is nine ticks
	return int64(d/nine*9 + (d%nine*9).Round(nine)/nine)
}
