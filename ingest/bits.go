package ingest

// bitReader reads headers, most significant bit first. Past the end it gives
// zeros and sets failed, so that a parser checks once. It neither copies nor
// allocates, which matters for the slice header of every frame.
type bitReader struct {
	data    []byte
	escaped bool // drop the emulation prevention bytes of H.264 and H.265
	zeros   int
	current byte
	left    int // bits in current
	failed  bool
}

func (r *bitReader) bit() int {
	if r.left == 0 {
		if r.escaped && r.zeros >= 2 && len(r.data) > 0 && r.data[0] == 3 {
			r.data, r.zeros = r.data[1:], 0
		}
		if len(r.data) == 0 {
			r.failed = true
			return 0
		}
		r.current, r.data, r.left = r.data[0], r.data[1:], 8
		r.zeros++
		if r.current != 0 {
			r.zeros = 0
		}
	}
	r.left--
	return int(r.current >> r.left & 1)
}

func (r *bitReader) flag() bool { return r.bit() == 1 }

// bits also serves to skip any number of them.
func (r *bitReader) bits(n int) (v int) {
	for range n {
		v = v<<1 | r.bit()
	}
	return v
}

// golomb reads an unsigned Exp-Golomb code.
func (r *bitReader) golomb() int {
	n := 0
	for !r.flag() {
		n++
		if n > 30 {
			r.failed = true
			return 0
		}
	}
	return 1<<n - 1 + r.bits(n)
}

// chromaShifts maps the chroma_format_idc of H.264, H.265 and MPEG-2. FFmpeg
// gives grey H.264 as 4:2:0.
func chromaShifts(idc int) (x, y int) {
	switch idc {
	case 2:
		return 1, 0
	case 3:
		return 0, 0
	}
	return 1, 1
}
