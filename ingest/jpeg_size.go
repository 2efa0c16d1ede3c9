package ingest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
)

// jpegSideModulus is the first length, in pixels, that the payload header of RFC 2435 cannot state.
const jpegSideModulus = 256 * 8

var errJPEGSize = errors.New("the JPEG stream is wider or taller than the 2040 pixels that RTP can state, " +
	"and its size cannot be worked out: give that in an SDP, as a=x-dimensions:WIDTH,HEIGHT")

// jpegSizer is the syntax of JPEG from RTP, where a side of 2048 pixels or more arrives as zero or as its low bits. A
// decoder would make a wrong picture of that and report nothing. So whenever the stated size changes, the sizer counts
// the units that an image really has, and from then on writes the size that fits them into each frame header.
type jpegSizer struct {
	syntax
	notice func(error)

	stated image.Point
	// actual is the size to write, or zero if the images are refused.
	actual image.Point
	// checksLeft is the number of images that may still be counted. An image that is cut short settles nothing, and
	// counting is too slow to go on for ever.
	checksLeft int
	started    bool
}

func (s *jpegSizer) describe(f *Frame) {
	// The depacketizer has written the frame header: the precision, the height, the width, and then the components.
	if _, header := findJPEGFrameHeader(f.Data); f.Fault == Intact && len(header) >= jpegScanOffset {
		height := header[1:]
		width := header[3:]
		s.check(image.Pt(int(binary.BigEndian.Uint16(width)), int(binary.BigEndian.Uint16(height))), header)
		binary.BigEndian.PutUint16(width, uint16(s.actual.X))
		binary.BigEndian.PutUint16(height, uint16(s.actual.Y))
		if s.actual.X == 0 || s.actual.Y == 0 {
			f.Fault = Damaged
			s.notice(errJPEGSize)
		}
	}
	s.syntax.describe(f)
}

// check sets the actual size, given an image from its frame header on.
func (s *jpegSizer) check(stated image.Point, header []byte) {
	const (
		maxChecks      = 8
		lumaSamplingAt = 7
	)
	if stated != s.stated || !s.started {
		s.stated = stated
		s.checksLeft = maxChecks
		s.started = true
	}
	if s.checksLeft == 0 {
		return
	}
	s.checksLeft--

	mcu := image.Pt(16, 16)
	if header[lumaSamplingAt] == jpegSampling2x1 {
		mcu.Y = 8
	}
	scan := header[jpegScanOffset:]
	count := countMCUs(scan, mcu.X*mcu.Y/64)
	if size, fits := sizeThatFits(count, stated, mcu); fits {
		s.actual = size
		s.checksLeft = 0
		return
	}
	// Padding after the scan can pass for a few more units, but a lost bit of the size makes for far more.
	const slack = 4
	s.actual = stated
	if countMCUs(bytes.TrimRight(scan, "\x00"), mcu.X*mcu.Y/64) > mcusIn(stated, mcu)*11/10+slack {
		s.actual = image.Point{}
	}
}

func mcusIn(size, mcu image.Point) int {
	columns := (size.X + mcu.X - 1) / mcu.X
	rows := (size.Y + mcu.Y - 1) / mcu.Y
	return columns * rows
}

// sizeThatFits returns the size that a stated one may stand for and that has a number of units, if there is only one.
func sizeThatFits(count int, stated, mcu image.Point) (size image.Point, fits bool) {
	found := 0
	for _, width := range possibleSides(stated.X, mcu.X) {
		for _, height := range possibleSides(stated.Y, mcu.Y) {
			if mcusIn(image.Pt(width, height), mcu) == count {
				size = image.Pt(width, height)
				found++
			}
		}
	}
	return size, found == 1
}

// possibleSides returns the lengths that a stated one may stand for. Zero stands for any that is too long to state.
func possibleSides(stated, mcuSide int) (sides []int) {
	step := jpegSideModulus
	if stated == 0 {
		stated = jpegSideModulus
		step = mcuSide
	}
	for side := stated; side <= MaxPictureSide; side += step {
		sides = append(sides, side)
	}
	return sides
}
