package framebuf

import "image"

// Sample draws the part src of the image into the part dst of a full-range
// 4:2:0 picture. Each pixel is the mean of four samples, so the cost follows
// the size of dst and not that of the image.
func (m *Image) Sample(out *image.YCbCr, dst, src image.Rectangle) {
	width, height := m.Size()
	dst, src = dst.Intersect(out.Rect), src.Intersect(image.Rect(0, 0, width, height))
	if dst.Empty() || src.Empty() || out.SubsampleRatio != image.YCbCrSubsampleRatio420 {
		return
	}
	luma, chroma := &sameLevels, &sameLevels
	if !m.FullRange {
		luma, chroma = &lumaLevels, &chromaLevels
	}
	m.sample(0, Plane{out.Y[out.YOffset(dst.Min.X, dst.Min.Y):], out.YStride, dst.Dx(), dst.Dy()}, src, luma)
	at, w, h := out.COffset(dst.Min.X, dst.Min.Y), (dst.Dx()+1)/2, (dst.Dy()+1)/2
	m.sample(1, Plane{out.Cb[at:], out.CStride, w, h}, src, chroma)
	m.sample(2, Plane{out.Cr[at:], out.CStride, w, h}, src, chroma)
}

var (
	sameLevels   = levels(0, 255)
	lumaLevels   = levels(16, 235)
	chromaLevels = levels(16, 240)
)

// levels returns the table that stretches low..high to 0..255.
func levels(low, high int) (table [256]byte) {
	for v := range table {
		table[v] = byte(min(max(((v-low)*255+(high-low)/2)/(high-low), 0), 255))
	}
	return table
}

func (m *Image) sample(plane int, out Plane, src image.Rectangle, table *[256]byte) {
	const grey = 128
	in := &m.Planes[plane]
	width, height := m.Size()
	// Positions are in 16.16 fixed point, at the quarters of each output pixel.
	left, stepX := src.Min.X*in.Width<<16/width, src.Dx()*in.Width<<16/width/out.Width
	top, stepY := src.Min.Y*in.Height<<16/height, src.Dy()*in.Height<<16/height/out.Height
	for y := range out.Height {
		row := out.Data[y*out.Stride:][:out.Width]
		if in.Height == 0 {
			for x := range row {
				row[x] = grey
			}
			continue
		}
		upper := in.Data[(top+y*stepY+stepY/4)>>16*in.Stride:]
		lower := in.Data[(top+y*stepY+stepY*3/4)>>16*in.Stride:]
		if m.Depth <= 8 {
			sampleRow(row, upper, lower, left, stepX, table)
			continue
		}
		for x := range row {
			i, j := (left+x*stepX+stepX/4)>>16, (left+x*stepX+stepX*3/4)>>16
			row[x] = table[byte((deep(upper, i)+deep(upper, j)+deep(lower, i)+deep(lower, j))>>(m.Depth-6))]
		}
	}
}

// sampleRow is apart so that its few variables stay in registers.
//
//go:noinline
func sampleRow(row, upper, lower []byte, left, step int, table *[256]byte) {
	i, j, upper := left+step/4, left+step*3/4, upper[:len(lower)]
	for x := range row {
		row[x] = table[byte((uint(upper[i>>16])+uint(upper[j>>16])+uint(lower[i>>16])+uint(lower[j>>16])+2)>>2)]
		i, j = i+step, j+step
	}
}

func deep(row []byte, x int) int { return int(row[2*x]) | int(row[2*x+1])<<8 }
