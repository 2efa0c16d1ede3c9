package ingest

import "fmt"

// Codec names a video format as FFmpeg does.
type Codec string

// These are the supported codecs.
const (
	MPEG1 Codec = "mpeg1video"
	MPEG2 Codec = "mpeg2video"
	MPEG4 Codec = "mpeg4"
	H264  Codec = "h264"
	H265  Codec = "hevc"
	JPEG  Codec = "mjpeg"
)

// supportedCodecs lists the codecs in error messages.
const supportedCodecs = "MPEG-1/2, MPEG-4 Part 2, H.264, H.265 or JPEG"

// Format is what a stream's headers say about its pictures, which is enough to reserve their memory. Until headers
// have been seen, only Codec is set.
type Format struct {
	Codec Codec
	// Width and Height give the size of the picture as it is shown.
	Width, Height int
	// CodedWidth and CodedHeight give its size before cropping.
	CodedWidth, CodedHeight int
	// ChromaShiftX and ChromaShiftY are 1 where the chroma planes are halved, and otherwise 0. Both are 1 for 4:2:0.
	ChromaShiftX, ChromaShiftY int
	// Depth is the number of bits in a sample.
	Depth int
	// Held is the number of pictures that a decoder keeps for reference and reordering.
	Held int
	// ReorderUnknown is set if pictures may be coded out of order, and the headers do not say by how much.
	ReorderUnknown bool
}

// maxHeld allows for 16 reference pictures, and one more that waits to be reordered.
const maxHeld = 17

// Validate returns an error if the format is unknown or over the limits.
func (f Format) Validate() error {
	if f.CodedWidth > MaxPictureSide || f.CodedHeight > MaxPictureSide {
		return fmt.Errorf("pictures of %dx%d are over the limit of %dx%[3]d: send a smaller size",
			f.CodedWidth, f.CodedHeight, MaxPictureSide)
	}
	validSize := inRange(f.Width, 1, f.CodedWidth) && inRange(f.Height, 1, f.CodedHeight)
	validChroma := inRange(f.ChromaShiftX, 0, 1) && inRange(f.ChromaShiftY, 0, 1)
	validDepth := inRange(f.Depth, 8, 16)
	validHeld := inRange(f.Held, 0, maxHeld)
	if !validSize || !validChroma || !validDepth || !validHeld {
		return fmt.Errorf("the stream's headers give no valid picture format: %+v", f)
	}
	return nil
}

// These are the values of chroma_format_idc in H.264 and H.265. MPEG-2's chroma_format has all but the first.
const (
	chromaMonochrome = 0
	chroma420        = 1
	chroma422        = 2
	chroma444        = 3
)

// chromaShifts returns ChromaShiftX and ChromaShiftY for a chroma format. Monochrome counts as 4:2:0, because that is
// how FFmpeg returns monochrome H.264.
func chromaShifts(chromaFormat int) (x, y int) {
	switch chromaFormat {
	case chroma422:
		return 1, 0
	case chroma444:
		return 0, 0
	}
	return 1, 1
}

// inRange reports whether low <= v <= high.
func inRange(v, low, high int) bool {
	return low <= v && v <= high
}
