package ingest

// pictureOrder follows the picture order count (POC) of H.264 and H.265, of which a slice header has only the low bits.
// The zero value is ready.
type pictureOrder struct {
	// resets counts the times that the POC has begun again.
	resets int64
	// previous is the POC from which the next one is reckoned.
	previous int
}

// reset begins a new series, all of which is shown after the pictures so far.
func (o *pictureOrder) reset() {
	o.resets++
	o.previous = 0
}

// extend returns the POC that has the given low bits, and is nearest to the previous one.
func (o *pictureOrder) extend(low, bits int) int {
	span := 1 << bits
	step := (low - o.previous) & (span - 1)
	if step > span/2 {
		step -= span
	}
	return o.previous + step
}

// rank returns Frame.Order for a POC of the current series.
func (o *pictureOrder) rank(poc int) int64 {
	const pocBits = 33 // A POC has 32 bits with its sign.
	return (o.resets+1)<<pocBits + int64(poc)
}
