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
	// declared is the size that the SDP gives, or zero.
	declared image.Point
	notice   func(error)

	stated image.Point
	// actual is the size to write, or zero if the images are refused.
	actual image.Point
	// checksLeft is the number of images that may still be counted. An image that is cut short settles nothing, and
	// counting is too slow to go on for ever.
	checksLeft int
	started    bool
	// sinceCheck counts the images since the last that was counted.
	sinceCheck int
}

func (s *jpegSizer) describe(f *Frame) {
	// The depacketizer has written the frame header: the precision, the height, the width, and then the components.
	if _, header := findJPEGFrameHeader(f.Data); f.Fault == Intact && len(header) >= jpegScanOffset {
		height := header[1:]
		width := header[3:]
		stated := image.Pt(int(binary.BigEndian.Uint16(width)), int(binary.BigEndian.Uint16(height)))
		if s.isCheckDue(stated, f.AfterLoss) {
			s.check(header)
		}
		binary.BigEndian.PutUint16(width, uint16(s.actual.X))
		binary.BigEndian.PutUint16(height, uint16(s.actual.Y))
		if s.actual.X == 0 || s.actual.Y == 0 {
			f.Fault = Damaged
			s.notice(errJPEGSize)
		}
	}
	s.syntax.describe(f)
}

// isCheckDue takes note of an image. A side that is stated as zero may change unseen, so then checks recur.
func (s *jpegSizer) isCheckDue(stated image.Point, afterLoss bool) bool {
	const (
		maxChecks    = 8
		recheckAfter = 25
	)
	s.sinceCheck++
	switch mayChange := stated.X == 0 || stated.Y == 0; {
	case stated != s.stated || !s.started:
		s.stated = stated
		s.checksLeft = maxChecks
		s.started = true
	case mayChange && (afterLoss || s.sinceCheck >= recheckAfter):
		s.checksLeft = max(s.checksLeft, 1)
	}
	return s.checksLeft > 0
}

// check sets the actual size, given an image from its frame header on.
func (s *jpegSizer) check(header []byte) {
	const lumaSamplingAt = 7
	s.checksLeft--
	s.sinceCheck = 0
	mcu := image.Pt(16, 16)
	if header[lumaSamplingAt] == jpegSampling2x1 {
		mcu.Y = 8
	}
	lumaBlocks := mcu.X * mcu.Y / 64
	scan := header[jpegScanOffset:]
	count := countMCUs(scan, lumaBlocks)

	expected := image.Pt(expectedSide(s.stated.X, s.declared.X), expectedSide(s.stated.Y, s.declared.Y))
	size := expected
	fits := count > 0 && count == mcusIn(expected, mcu)
	if !fits {
		size, fits = sizeThatFits(count, s.stated, mcu)
	}
	const paddingSlack = 4 // What follows a scan with no end marker can pass for a few more units.
	switch {
	case fits:
		s.actual = size
		s.checksLeft = 0
	case countMCUs(bytes.TrimRight(scan, "\x00"), lumaBlocks) > mcusIn(expected, mcu)+paddingSlack:
		s.actual = image.Point{}
	default:
		s.actual = expected // The image may have been cut short, which the decoder will find.
	}
}

// expectedSide returns the SDP's width or height if what the payload states can stand for that, and else what it
// states.
func expectedSide(stated, declared int) int {
	inBlocks := (declared + 7) &^ 7
	if stated == 0 || declared >= jpegSideModulus && stated == inBlocks%jpegSideModulus {
		return declared
	}
	return stated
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
