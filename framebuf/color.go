package framebuf

import (
	"image"
	"image/color"
	"math"
)

// Color is a stream's own description of its colours, in the codes of ITU-T H.273. A code of 2 means that the stream
// does not say, and the zero value says nothing either.
type Color struct {
	// Matrix says how Y, Cb and Cr follow from red, green and blue: 1 is BT.709, 5 and 6 are BT.601, and 9 is BT.2020.
	Matrix    uint8
	Primaries uint8
	Transfer  uint8
}

// lumaWeights are the parts that red and blue have in Y. Green has the rest.
type lumaWeights struct{ red, blue float64 }

// bt601 is the matrix of JPEG. FFmpeg and OpenCV also assume it for a stream that names none.
var bt601 = lumaWeights{red: 0.299, blue: 0.114}

// weightsByMatrix lists the matrices that differ from bt601.
var weightsByMatrix = map[uint8]lumaWeights{
	1:  {red: 0.2126, blue: 0.0722}, // This is BT.709.
	4:  {red: 0.30, blue: 0.11},     // This is the FCC's.
	7:  {red: 0.212, blue: 0.087},   // This is SMPTE 240M.
	9:  {red: 0.2627, blue: 0.0593}, // This is BT.2020, and the next its variant with constant luminance.
	10: {red: 0.2627, blue: 0.0593},
}

// ToRGB returns the factors that turn Y, Cb and Cr into red, green and blue, for full-range samples with chroma
// centred on 0. Every conversion in mpsd takes them from here. A matrix that is not given is taken to be BT.601.
//
//	R = Y + crToRed·Cr
//	G = Y - cbToGreen·Cb - crToGreen·Cr
//	B = Y + cbToBlue·Cb
func (c Color) ToRGB() (crToRed, cbToGreen, crToGreen, cbToBlue float64) {
	w, differs := weightsByMatrix[c.Matrix]
	if !differs {
		w = bt601
	}
	green := 1 - w.red - w.blue
	crToRed = 2 * (1 - w.red)
	cbToBlue = 2 * (1 - w.blue)
	return crToRed, cbToBlue * w.blue / green, crToRed * w.red / green, cbToBlue
}

// mix is a weighted sum of Cb and Cr, with weights in fixed point.
type mix struct{ cb, cr int }

func newMix(cb, cr float64) mix {
	const one = 1 << fractionBits
	return mix{cb: int(math.Round(cb * one)), cr: int(math.Round(cr * one))}
}

func (m mix) of(cb, cr byte) int {
	const half = 1 << (fractionBits - 1)
	return (m.cb*(int(cb)-neutralChroma) + m.cr*(int(cr)-neutralChroma) + half) >> fractionBits
}

// recolor changes a part of a 4:2:0 picture from the matrix of c to that of JPEG, which an [image.YCbCr] must have.
// Grey is the same under every matrix, so all three changes depend on the chroma alone.
func (c Color) recolor(out *image.YCbCr, part image.Rectangle) {
	if _, differs := weightsByMatrix[c.Matrix]; !differs {
		return
	}
	crToRed, cbToGreen, crToGreen, cbToBlue := c.ToRGB()
	green := 1 - bt601.red - bt601.blue
	cbToY := bt601.blue*cbToBlue - green*cbToGreen
	crToY := bt601.red*crToRed - green*crToGreen
	blueSpan := 2 * (1 - bt601.blue)
	redSpan := 2 * (1 - bt601.red)
	addToY := newMix(cbToY, crToY)
	newCb := newMix((cbToBlue-cbToY)/blueSpan, -crToY/blueSpan)
	newCr := newMix(-cbToY/redSpan, (crToRed-crToY)/redSpan)

	luma := lumaPlane(out, part)
	cb := chromaPlane(out, out.Cb, part)
	cr := chromaPlane(out, out.Cr, part)
	for y := range luma.Height {
		row := luma.from(y)[:luma.Width]
		cbRow := cb.from(y / 2)
		crRow := cr.from(y / 2)
		for x, level := range row {
			row[x] = clampLevel(int(level) + addToY.of(cbRow[x/2], crRow[x/2]))
		}
	}
	for y := range cb.Height {
		crRow := cr.from(y)
		cbRow := cb.from(y)[:cb.Width]
		for x, oldCb := range cbRow {
			cbRow[x] = clampLevel(neutralChroma + newCb.of(oldCb, crRow[x]))
			crRow[x] = clampLevel(neutralChroma + newCr.of(oldCb, crRow[x]))
		}
	}
}

// recolorGBR is recolor for a part that has green in the place of Y, blue in that of Cb, and red in that of Cr.
func recolorGBR(out *image.YCbCr, part image.Rectangle) {
	green := lumaPlane(out, part)
	blue := chromaPlane(out, out.Cb, part)
	red := chromaPlane(out, out.Cr, part)
	// Four pixels share their blue and red, which the first of them replaces. So that one comes last.
	for y := green.Height - 1; y >= 0; y-- {
		row := green.from(y)
		blueRow := blue.from(y / 2)
		redRow := red.from(y / 2)
		for x := green.Width - 1; x >= 0; x-- {
			luma, cb, cr := color.RGBToYCbCr(redRow[x/2], row[x], blueRow[x/2])
			row[x] = luma
			if x%2 == 0 && y%2 == 0 {
				blueRow[x/2] = cb
				redRow[x/2] = cr
			}
		}
	}
}

func clampLevel(level int) byte { return byte(min(max(level, 0), math.MaxUint8)) }
