package ingest

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

// rtspFeed passes the packets of one RTSP connection to a session, and runs the session's timer.
//
// Over UDP, it takes the packets straight from the sockets. Left to itself, gortsplib would drop those over 1472 bytes,
// and after a loss would hold back 64 more however long they took.
type rtspFeed struct {
	// senderIsServer is set if the user has named no sender, so that the server's address is the only one allowed.
	senderIsServer bool

	// mu guards the session and the fields below, which the timer and several goroutines of gortsplib use.
	mu sync.Mutex
	// session is nil once the feed is closed.
	session *session
	timer   *time.Timer
	// timerDue is the deadline that the timer is set for, or the zero time.
	timerDue time.Time
	// udpSockets counts those that are open. While there are none, the packets come interleaved over TCP.
	udpSockets int
}

func newRTSPFeed(s *session) *rtspFeed {
	f := &rtspFeed{session: s, senderIsServer: !s.opt.Sender.IsValid()}
	f.timer = time.AfterFunc(time.Hour, f.tick) // The session's first deadline replaces this delay.
	return f
}

// withSession calls do under the lock, unless the feed is closed. It then brings the timer forward to the session's
// deadline. It never puts the timer back, since an early tick is harmless and costs less than a reset for each packet.
func (f *rtspFeed) withSession(do func(*session)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.session == nil {
		return
	}
	do(f.session)
	if due := earliest(f.timerDue, f.session.deadline()); !due.Equal(f.timerDue) {
		f.timerDue = due
		f.timer.Reset(time.Until(due))
	}
}

func (f *rtspFeed) tick() {
	f.withSession(func(s *session) {
		f.timerDue = time.Time{}
		s.tick(time.Now())
	})
}

// close delivers the session's last frames. The sink is not called after that.
func (f *rtspFeed) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.timer.Stop()
	f.session.end()
	f.session = nil
}

func (f *rtspFeed) setPayloadFormats(formats map[uint8]payloadFormat) {
	f.withSession(func(s *session) { s.payloadFormats = formats })
}

// dial connects gortsplib to the server, and learns the server's address.
func (f *rtspFeed) dial(ctx context.Context, network, address string) (net.Conn, error) {
	var dialer net.Dialer
	conn, err := dialer.DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	if server, ok := conn.RemoteAddr().(*net.TCPAddr); ok && f.senderIsServer {
		f.withSession(func(s *session) { s.opt.Sender = server.AddrPort().Addr() })
	}
	return conn, nil
}

// receiveInterleavedRTP takes a packet that came over TCP. Over UDP, gortsplib calls it with the stubs that a
// tappedConn returns, which it ignores.
func (f *rtspFeed) receiveInterleavedRTP(_ *description.Media, _ format.Format, in *rtp.Packet) {
	f.withSession(func(s *session) {
		if f.udpSockets != 0 {
			return
		}
		now := time.Now()
		if !s.withinRate(now) {
			return
		}
		p := &s.scratchPacket
		*p = packet{payload: in.Payload, arrival: now}
		p.setHeader(&in.Header)
		s.push(p)
	})
}

// receiveInterleavedRTCP takes a packet that came over TCP. Over UDP, the session has had the packet already.
func (f *rtspFeed) receiveInterleavedRTCP(_ *description.Media, in rtcp.Packet) {
	f.withSession(func(s *session) {
		if f.udpSockets != 0 {
			return
		}
		if data, err := in.Marshal(); err == nil {
			s.receiveRTCP(data, netip.AddrPort{}, time.Now())
		}
	})
}

// listen opens a UDP socket for gortsplib.
func (f *rtspFeed) listen(network, address string) (net.PacketConn, error) {
	addr, err := net.ResolveUDPAddr(network, address)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenUDP(network, addr)
	if err != nil {
		return nil, err
	}
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { tuneSocket(int(fd)) }) // This fails only on a closed socket.
	}
	f.withSession(func(*session) { f.udpSockets++ })
	return &tappedConn{
		UDPConn: conn,
		feed:    f,
		data:    make([]byte, datagramBufferSize),
		control: make([]byte, controlBufferSize),
	}, nil
}

// tappedConn is a UDP socket that passes each datagram to a feed as gortsplib reads it.
type tappedConn struct {
	*net.UDPConn
	feed    *rtspFeed
	data    []byte
	control []byte
	drops   kernelDrops
}

// ReadFrom returns only a stub of an RTP packet, which is enough for the receiver reports and timeouts of gortsplib.
func (c *tappedConn) ReadFrom(out []byte) (int, net.Addr, error) {
	size, controlSize, _, from, err := c.ReadMsgUDPAddrPort(c.data, c.control)
	if err != nil {
		return 0, nil, err
	}
	datagram := c.data[:size]
	c.feed.withSession(func(s *session) {
		arrival := readControl(c.control[:controlSize], time.Now(), &c.drops, s)
		s.receive(datagram, unmapped(from), arrival)
	})
	if size > rtpFixedHeaderSize && !isRTCP(datagram) {
		// The stub is the fixed header and one byte of payload. It claims no padding, extension or CSRC.
		datagram = datagram[:rtpFixedHeaderSize+1]
		datagram[0] = rtpVersion << 6
	}
	return copy(out, datagram), net.UDPAddrFromAddrPort(from), nil
}

// Close also tells the feed, since gortsplib closes its UDP sockets when it falls back to TCP.
func (c *tappedConn) Close() error {
	c.feed.withSession(func(*session) { c.feed.udpSockets-- })
	return c.UDPConn.Close()
}
