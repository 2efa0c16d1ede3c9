package ingest

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	rtspdesc "github.com/bluenviron/gortsplib/v5/pkg/description"
)

// feed passes an RTSP connection's packets to a session, and runs its timer.
//
// Over UDP it takes them straight from the sockets. gortsplib would drop those
// over 1472 bytes, and after a loss hold back 64 more however long they take.
type feed struct {
	mu      sync.Mutex
	session *session // nil once closed
	timer   *time.Timer
	armed   time.Time
	sockets int // open ones; with none, packets come over TCP

	anySender bool // the user has named none
}

func newFeed(s *session) *feed {
	f := &feed{session: s, anySender: !s.opt.Sender.IsValid()}
	f.timer = time.AfterFunc(time.Hour, func() {
		f.with(func(s *session) {
			f.armed = time.Time{}
			s.tick(time.Now())
		})
	})
	return f
}

func (f *feed) with(do func(*session)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.session == nil {
		return
	}
	do(f.session)
	if due := earliest(f.armed, f.session.deadline()); !due.Equal(f.armed) {
		f.armed = due
		f.timer.Reset(time.Until(due))
	}
}

func (f *feed) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.timer.Stop()
	f.session.end()
	f.session = nil
}

func (f *feed) setPayloads(payloads map[uint8]payloadFormat) {
	f.with(func(s *session) { s.payloadFormats = payloads })
}

// dial connects to the server, whose address alone may then send packets.
func (f *feed) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	f.with(func(s *session) {
		if peer, ok := conn.RemoteAddr().(*net.TCPAddr); ok && f.anySender {
			s.opt.Sender = peer.AddrPort().Addr()
		}
	})
	return conn, nil
}

func (f *feed) interleavedRTP(_ *rtspdesc.Media, _ format.Format, in *rtp.Packet) {
	f.with(func(s *session) {
		if now := time.Now(); f.sockets == 0 && s.withinRate(now) {
			s.scratchPacket = packet{payload: in.Payload, arrival: now}
			s.scratchPacket.setHeader(&in.Header)
			s.push(&s.scratchPacket)
		}
	})
}

func (f *feed) interleavedRTCP(_ *rtspdesc.Media, in rtcp.Packet) {
	f.with(func(s *session) {
		if b, err := in.Marshal(); err == nil && f.sockets == 0 {
			s.receiveRTCP(b, netip.AddrPort{}, time.Now())
		}
	})
}

func (f *feed) listen(network, address string) (net.PacketConn, error) {
	addr, err := net.ResolveUDPAddr(network, address)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenUDP(network, addr)
	if err != nil {
		return nil, err
	}
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { tuneSocket(int(fd)) }) // fails only on a closed socket
	}
	f.with(func(*session) { f.sockets++ })
	return &tappedConn{UDPConn: conn, feed: f, data: make([]byte, maxDatagram), control: make([]byte, 64)}, nil
}

// tappedConn shows gortsplib only the headers of RTP packets, which is enough
// for its receiver reports and its time-outs.
type tappedConn struct {
	*net.UDPConn
	feed          *feed
	data, control []byte
	dropped       uint32
}

func (c *tappedConn) ReadFrom(out []byte) (int, net.Addr, error) {
	const fixedHeader, plainVersion2 = 12, 0x80
	n, controlSize, _, from, err := c.ReadMsgUDPAddrPort(c.data, c.control)
	if err != nil {
		return 0, nil, err
	}
	b := c.data[:n]
	c.feed.with(func(s *session) {
		arrival := readControl(c.control[:controlSize], time.Now(), &c.dropped, s)
		s.receive(b, netip.AddrPortFrom(from.Addr().Unmap(), from.Port()), arrival)
	})
	if n > fixedHeader && !isRTCP(b) {
		b[0], b = plainVersion2, b[:fixedHeader+1]
	}
	return copy(out, b), net.UDPAddrFromAddrPort(from), nil
}

func (c *tappedConn) Close() error {
	c.feed.with(func(*session) { c.feed.sockets-- })
	return c.UDPConn.Close()
}
