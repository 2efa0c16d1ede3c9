package ingest

// tsAligner finds whole TS packets in datagrams that are cut anywhere, as ffmpeg's are unless it is given a pkt_size.
// The zero value is ready.
type tsAligner struct {
	// buffer holds the packets that were last returned, and then the start of an unfinished one.
	buffer   []byte
	returned int
}

// reset forgets the unfinished packet.
func (a *tsAligner) reset() {
	a.buffer = a.buffer[:0]
	a.returned = 0
}

// align returns the packets that a datagram completes, which are valid until the next call. It reports a gap if the
// datagram does not go on from the last, and then joins nothing across it.
func (a *tsAligner) align(datagram []byte) (packets []byte, afterGap bool) {
	unfinished := copy(a.buffer, a.buffer[a.returned:])
	a.buffer = append(a.buffer[:unfinished], datagram...)
	if !hasSyncBytes(a.buffer) {
		afterGap = true
		start, found := findTSPackets(datagram)
		if !found {
			start = len(datagram)
		}
		a.buffer = append(a.buffer[:0], datagram[start:]...)
	}
	a.returned = len(a.buffer) - len(a.buffer)%tsPacketSize
	return a.buffer[:a.returned], afterGap
}

// hasSyncBytes reports whether each TS packet of data begins as it must.
func hasSyncBytes(data []byte) bool {
	for i := 0; i < len(data); i += tsPacketSize {
		if data[i] != tsSyncByte {
			return false
		}
	}
	return true
}

// findTSPackets returns the offset of a datagram's first TS packet. Other data may hold a sync byte by chance, so it
// asks for three, or for packets that end with the datagram.
func findTSPackets(datagram []byte) (start int, found bool) {
	for start := range min(len(datagram), tsPacketSize) {
		rest := datagram[start:]
		convincing := len(rest) > 2*tsPacketSize || len(rest)%tsPacketSize == 0
		if convincing && hasSyncBytes(rest) {
			return start, true
		}
	}
	return 0, false
}
