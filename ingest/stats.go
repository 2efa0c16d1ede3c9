package ingest

import "sync/atomic"

// Stats counts a source's RTP packets.
type Stats struct {
	Packets       int64 // taken from the stream's sender
	Lost          int64 // never arrived, or too late
	KernelDropped int64 // of those, dropped here because the socket's buffer was full
	Duplicate     int64 // arrived twice, or after they were given up
	Foreign       int64 // from another sender, or of another payload type
	Malformed     int64

	Progress float64 // the fraction of a file that has been read
}

type counters struct {
	packets, lost, kernelDropped, duplicate, foreign, malformed atomic.Int64
	read, size                                                  atomic.Int64 // bytes of a file
}

func (c *counters) snapshot() Stats {
	return Stats{
		Packets: c.packets.Load(), Lost: c.lost.Load(), KernelDropped: c.kernelDropped.Load(),
		Duplicate: c.duplicate.Load(), Foreign: c.foreign.Load(), Malformed: c.malformed.Load(),
		Progress: min(float64(c.read.Load())/float64(max(c.size.Load(), 1)), 1),
	}
}
