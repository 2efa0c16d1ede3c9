package ingest

// hasRecoveryPoint reports whether one of the messages of an H.264 or H.265 SEI unit is a recovery point, which says
// that decoding can start at this frame.
func hasRecoveryPoint(messages []byte) bool {
	const recoveryPoint = 6
	r := newNALReader(messages)
	for len(r.data) > 1 { // The last byte holds only the trailing bits.
		payloadType := readSEINumber(&r)
		payloadSize := readSEINumber(&r)
		if payloadType == recoveryPoint {
			return true
		}
		r.skip(8 * min(payloadSize, len(r.data)))
	}
	return false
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
