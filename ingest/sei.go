package ingest

// recoveryPoint is a message which says that decoding can start at its frame.
type recoveryPoint struct {
	present bool
	// count is the message's first field as an unsigned code. It says how long the pictures stay wrong.
	count int
}

// read looks for the message among those of an H.264 or H.265 SEI unit.
func (p *recoveryPoint) read(messages []byte) {
	const recoveryPointType = 6
	r := newNALReader(messages)
	for len(r.data) > 1 { // The last byte holds only the trailing bits.
		payloadType := readSEINumber(&r)
		payloadSize := readSEINumber(&r)
		if payloadType == recoveryPointType {
			*p = recoveryPoint{present: true, count: r.golomb()}
			return
		}
		r.skip(8 * min(payloadSize, len(r.data)))
	}
}

// readSEINumber reads a message's type or size, which is the sum of a run of 0xff bytes and the byte that ends the run.
func readSEINumber(r *bitReader) int {
	sum := 0
	for {
		b := r.bits(8)
		sum += b
		if b != 0xff {
			return sum
		}
	}
}
