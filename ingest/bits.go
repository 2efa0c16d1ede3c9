package ingest

// bitReader reads the fields of a header, most significant bit first. Past the end of its data it returns zeros and
// sets failed, so that a parser needs to check only once. It neither copies nor allocates, which matters because the
// slice header of every frame is read.
//
// Where a parser reads a field that it does not need, a comment beside the call gives the standard's name for it.
type bitReader struct {
	// data holds the bytes that have not been loaded yet.
	data []byte
	// escaped is set for H.264 and H.265, whose encoders put an emulation prevention byte after two zero bytes
	// wherever the data could otherwise be taken for a start code. The reader drops those bytes.
	escaped bool
	// zeroRun counts the consecutive zero bytes that were loaded last.
	zeroRun int
	// current is the byte being read, and its lowest bitsLeft bits are unread.
	current  byte
	bitsLeft int
	failed   bool
}

// newNALReader returns a reader for all or part of an H.264 or H.265 NAL unit.
func newNALReader(data []byte) bitReader {
	return bitReader{data: data, escaped: true}
}

// loadByte moves to the next byte, and reports whether there was one.
func (r *bitReader) loadByte() bool {
	const emulationPreventionByte = 0x03
	mayBeEscape := r.escaped && r.zeroRun >= 2
	if mayBeEscape && len(r.data) > 0 && r.data[0] == emulationPreventionByte {
		r.data = r.data[1:]
		r.zeroRun = 0
	}
	if len(r.data) == 0 {
		r.failed = true
		return false
	}
	r.current = r.data[0]
	r.data = r.data[1:]
	r.bitsLeft = 8
	if r.current == 0 {
		r.zeroRun++
	} else {
		r.zeroRun = 0
	}
	return true
}

func (r *bitReader) bit() int {
	if r.bitsLeft == 0 && !r.loadByte() {
		return 0
	}
	r.bitsLeft--
	return int((r.current >> r.bitsLeft) & 1)
}

func (r *bitReader) flag() bool {
	return r.bit() == 1
}

// bits reads an unsigned field of n bits.
func (r *bitReader) bits(n int) int {
	value := 0
	for range n {
		value = value<<1 | r.bit()
	}
	return value
}

// skip passes over n bits.
func (r *bitReader) skip(n int) {
	for range n {
		r.bit()
	}
}

// golomb reads an unsigned Exp-Golomb code, which the standards write as ue(v). The code is n zeros, a one and then
// n more bits.
func (r *bitReader) golomb() int {
	const maxLeadingZeros = 30
	leadingZeros := 0
	for !r.flag() {
		leadingZeros++
		if leadingZeros > maxLeadingZeros {
			r.failed = true
			return 0
		}
	}
	return (1 << leadingZeros) - 1 + r.bits(leadingZeros)
}

// signedCode gives the value of a signed Exp-Golomb code, which the standards write as se(v). It maps the unsigned
// codes 0, 1, 2, 3 and so on to 0, 1, -1, 2 and so on.
func signedCode(code int) int {
	if code%2 == 0 {
		return -code / 2
	}
	return (code + 1) / 2
}

// skipGolombs passes over n Exp-Golomb codes, signed or not.
func (r *bitReader) skipGolombs(n int) {
	for ; n > 0 && !r.failed; n-- {
		r.golomb()
	}
}
