// Package mockcam is an RTSP camera for the tests and the benchmark. It answers every request with success, unless it
// is given a habit, and sends only the packets that it is told to.
package mockcam

import (
	"bufio"
	"fmt"
	"net"
	"net/netip"
	"sync"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/conn"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"
)

// SDP describes H.264 that has its parameter sets in the stream.
const SDP = "v=0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:video\r\n"

// A Habit alters the reply to a request. It is called on the connection's own goroutine.
type Habit func(*base.Request, *base.Response)

// Camera listens for clients.
type Camera struct {
	// URL is that of its stream.
	URL string
	// Sessions gets each client whose PLAY has been answered, as long as it has room.
	Sessions chan *Session

	habit    Habit
	listener net.Listener
	serving  sync.WaitGroup
}

// Start starts a camera on a free port of a loopback address. The habit may be nil.
func Start(host string, habit Habit) (*Camera, error) {
	listener, err := net.Listen("tcp", net.JoinHostPort(host, "0"))
	if err != nil {
		return nil, err
	}
	c := &Camera{
		URL:      fmt.Sprintf("rtsp://%v/live", listener.Addr()),
		Sessions: make(chan *Session, 16),
		habit:    habit,
		listener: listener,
	}
	c.serving.Go(c.accept)
	return c, nil
}

// StopListening takes no more clients. Those that it has are served until they leave.
func (c *Camera) StopListening() {
	_ = c.listener.Close()
}

// Close stops listening, and waits for the clients to leave.
func (c *Camera) Close() {
	c.StopListening()
	c.serving.Wait()
}

func (c *Camera) accept() {
	for {
		tcp, err := c.listener.Accept()
		if err != nil {
			return
		}
		c.serving.Go(func() { c.serve(&Session{TCP: tcp}) })
	}
}

func (c *Camera) serve(s *Session) {
	defer func() { _ = s.TCP.Close() }()
	dialogue := conn.NewConn(bufio.NewReader(s.TCP), s.TCP)
	for {
		received, err := dialogue.Read()
		if err != nil {
			return
		}
		request, isRequest := received.(*base.Request)
		if !isRequest {
			continue
		}
		reply := s.answer(request)
		if c.habit != nil {
			c.habit(request, reply)
		}
		if dialogue.WriteResponse(reply) == nil && request.Method == base.Play && reply.StatusCode == base.StatusOK {
			select {
			case c.Sessions <- s:
			default:
			}
		}
	}
}

// Session is a client that plays.
type Session struct {
	TCP net.Conn
	// UDP is where the client wants its RTP. It is not valid if that is to be interleaved.
	UDP netip.AddrPort
}

func (s *Session) answer(request *base.Request) *base.Response {
	reply := &base.Response{StatusCode: base.StatusOK, Header: base.Header{"CSeq": request.Header["CSeq"]}}
	if request.Method == base.Describe {
		reply.Body = []byte(SDP)
	}
	var transport headers.Transport
	if transport.Unmarshal(request.Header["Transport"]) == nil {
		reply.Header["Session"] = base.HeaderValue{"1"}
		reply.Header["Transport"] = request.Header["Transport"]
		s.UDP = netip.AddrPort{}
		if ports := transport.ClientPorts; ports != nil {
			s.UDP = netip.AddrPortFrom(s.TCP.RemoteAddr().(*net.TCPAddr).AddrPort().Addr(), uint16(ports[0]))
		}
	}
	return reply
}

// Interleave sends a packet over the connection.
func (s *Session) Interleave(channel int, packet []byte) error {
	frame, err := base.InterleavedFrame{Channel: channel, Payload: packet}.Marshal()
	if err == nil {
		_, err = s.TCP.Write(frame)
	}
	return err
}
