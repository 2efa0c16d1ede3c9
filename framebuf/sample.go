package framebuf

import "image"

// fractionBits is the precision of a position in a plane, which is kept in fixed point.
const fractionBits = 16

// neutralChroma is the value of Cb and Cr in a picture with no colour.
const neutralChroma = 128

// levelTable maps the 8-bit levels of an image to full range.
type levelTable [256]byte

// Limited-range video keeps luma within 16 to 235, and chroma within 16 to 240.
var (
	fullLevels          = stretchLevels(0, 255)
	limitedLumaLevels   = stretchLevels(16, 235)
	limitedChromaLevels = stretchLevels(16, 240)
)

// stretchLevels returns the table that stretches low..high to 0..255, to the nearest level.
func stretchLevels(low, high int) *levelTable {
	var table levelTable
	span := high - low
	for level := range table {
		stretched := ((level-low)*255 + span/2) / span
		table[level] = clampLevel(stretched)
	}
	return &table
}

// Sample draws the part src of the image into the part dst of a 4:2:0 picture, in the range and the colours of JPEG.
// Each pixel is the mean of four samples, so the cost follows the size of dst and not that of the image.
func (m *Image) Sample(out *image.YCbCr, dst, src image.Rectangle) {
	width, height := m.Size()
	dst = dst.Intersect(out.Rect)
	src = src.Intersect(image.Rect(0, 0, width, height))
	if dst.Empty() || src.Empty() || out.SubsampleRatio != image.YCbCrSubsampleRatio420 {
		return
	}
	lumaLevels := limitedLumaLevels
	chromaLevels := limitedChromaLevels
	if m.FullRange {
		lumaLevels = fullLevels
		chromaLevels = fullLevels
	}
	if m.GBR {
		chromaLevels = lumaLevels
	}
	m.samplePlane(lumaPlane(out, dst), &m.Planes[0], src, lumaLevels)
	m.samplePlane(chromaPlane(out, out.Cb, dst), &m.Planes[1], src, chromaLevels)
	m.samplePlane(chromaPlane(out, out.Cr, dst), &m.Planes[2], src, chromaLevels)
	if m.GBR {
		recolorGBR(out, dst)
	} else {
		m.Color.recolor(out, dst)
	}
}

// lumaPlane returns the part r of a picture's Y plane.
func lumaPlane(p *image.YCbCr, r image.Rectangle) Plane {
	return Plane{
		Data:   p.Y[p.YOffset(r.Min.X, r.Min.Y):],
		Stride: p.YStride,
		Width:  r.Dx(),
		Height: r.Dy(),
	}
}

// chromaPlane returns the part r of data, which is the Cb or Cr plane of a 4:2:0 picture.
func chromaPlane(p *image.YCbCr, data []byte, r image.Rectangle) Plane {
	return Plane{
		Data:   data[p.COffset(r.Min.X, r.Min.Y):],
		Stride: p.CStride,
		Width:  (r.Dx() + 1) / 2,
		Height: (r.Dy() + 1) / 2,
	}
}

// samplePlane fills out from the plane in of the image. The rectangle src is in pixels, and so is scaled down for a
// subsampled plane. Each output pixel is sampled at one and at three quarters of its width and of its height.
func (m *Image) samplePlane(out Plane, in *Plane, src image.Rectangle, levels *levelTable) {
	if in.Height == 0 {
		out.fill(neutralChroma) // The image is grey.
		return
	}
	width, height := m.Size()
	left := ((src.Min.X * in.Width) << fractionBits) / width
	top := ((src.Min.Y * in.Height) << fractionBits) / height
	stepX := ((src.Dx() * in.Width) << fractionBits) / width / out.Width
	stepY := ((src.Dy() * in.Height) << fractionBits) / height / out.Height

	for y := range out.Height {
		row := out.Data[y*out.Stride:][:out.Width]
		rowTop := top + y*stepY
		upper := in.from((rowTop + stepY/4) >> fractionBits)
		lower := in.from((rowTop + stepY*3/4) >> fractionBits)
		if m.Depth <= 8 {
			sampleRow(row, upper, lower, left, stepX, levels)
		} else {
			sampleDeepRow(row, upper, lower, left, stepX, m.Depth, levels)
		}
	}
}

// from returns the plane's data from the start of row y onwards.
func (p *Plane) from(y int) []byte { return p.Data[y*p.Stride:] }

// fill sets every sample of an 8-bit plane.
func (p *Plane) fill(value byte) {
	for y := range p.Height {
		row := p.from(y)[:p.Width]
		for x := range row {
			row[x] = value
		}
	}
}

// sampleRow fills row from two rows of 8-bit samples. It is not inlined, so that its few variables stay in registers.
//
//go:noinline
func sampleRow(row, upper, lower []byte, left, step int, levels *levelTable) {
	upper = upper[:len(lower)] // With equal lengths, one bounds check serves both rows.
	first := left + step/4
	second := left + step*3/4
	for x := range row {
		i := first >> fractionBits
		j := second >> fractionBits
		sum := uint(upper[i]) + uint(upper[j]) + uint(lower[i]) + uint(lower[j])
		row[x] = levels[byte((sum+2)/4)]
		first += step
		second += step
	}
}

// sampleDeepRow is sampleRow for samples of more than 8 bits.
func sampleDeepRow(row, upper, lower []byte, left, step, depth int, levels *levelTable) {
	shift := 2 + (depth - 8) // One shift both divides by four and leaves 8 bits.
	for x := range row {
		i := (left + x*step + step/4) >> fractionBits
		j := (left + x*step + step*3/4) >> fractionBits
		sum := deepSample(upper, i) + deepSample(upper, j) + deepSample(lower, i) + deepSample(lower, j)
		row[x] = levels[byte(sum>>shift)]
	}
}

// deepSample returns sample x of a row with two bytes for each, least significant first.
func deepSample(row []byte, x int) int { return int(row[2*x]) | int(row[2*x+1])<<8 }
