package ingest

import (
	"net/netip"
	"time"
)

// Datagram is one arrival, at a time since the start.
type Datagram struct {
	Data []byte
	At   time.Duration
	Host byte // the last byte of the sender's address
}

// Feed runs a session in virtual time. It calls clock whenever that moves.
func Feed(sdp string, datagrams []Datagram, opt Options, sink Sink, clock func(time.Time)) (Stats, error) {
	d := new(streamDescription)
	if sdp != "" {
		var err error
		if d, err = parseSDP(sdp); err != nil {
			return Stats{}, err
		}
	}
	opt.Reorder = defaultReorderWait
	if opt.Buffers == nil {
		opt.Buffers = heapBuffers{}
	}
	s := newSession(opt, sink, new(counters), d.payloadFormats)
	now := time.Unix(1e9, 0)
	advance := func(to time.Time) {
		for due := s.deadline(); !due.IsZero() && due.Before(to); due = s.deadline() {
			clock(due)
			s.tick(due)
		}
		clock(to)
	}
	for _, d := range datagrams {
		now = latest(now, time.Unix(1e9, 0).Add(d.At))
		advance(now)
		s.receive(d.Data, netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, d.Host + 1}), 4000), now)
	}
	advance(now.Add(time.Minute))
	s.end()
	return s.stats.snapshot(), nil
}
