package testkit

import (
	"crypto/tls"
	"fmt"
	"sync"
	"testing"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/auth"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pion/rtp"
)

// RTSPServer serves H.264 beside a silent audio track on loopback, to the user
// "admin".
type RTSPServer struct {
	Playing  chan struct{} // gets a value for each PLAY
	password string
	video    *description.Media
	server   *gortsplib.Server
	ready    sync.WaitGroup
	stream   *gortsplib.ServerStream
	once     sync.Once
}

// StartRTSP starts a server on a TCP port, with UDP on the same and the next.
// With a certificate it speaks TLS.
func StartRTSP(t testing.TB, port int, password string, method auth.VerifyMethod, certificates ...tls.Certificate) *RTSPServer {
	t.Helper()
	s := &RTSPServer{Playing: make(chan struct{}, 16), password: password}
	s.video = &description.Media{Type: description.MediaTypeVideo, Formats: []format.Format{&format.H264{PayloadTyp: 96, PacketizationMode: 1}}}
	audio := &description.Media{Type: description.MediaTypeAudio, Formats: []format.Format{&format.G711{PayloadTyp: 8, SampleRate: 8000, ChannelCount: 1}}}
	address := func(port int) string { return fmt.Sprint("127.0.0.1:", port) }
	s.server = &gortsplib.Server{
		Handler: s, RTSPAddress: address(port), UDPRTPAddress: address(port), UDPRTCPAddress: address(port + 1),
		AuthMethods: []auth.VerifyMethod{method}, WriteQueueSize: 1024,
	}
	if len(certificates) > 0 {
		s.server.TLSConfig = &tls.Config{Certificates: certificates}
	}
	s.ready.Add(1)
	defer s.ready.Done()
	Must(t, s.server.Start())
	s.stream = &gortsplib.ServerStream{Server: s.server, Desc: &description.Session{Medias: []*description.Media{audio, s.video}}}
	Must(t, s.stream.Initialize())
	t.Cleanup(s.Close)
	return s
}

// Send sends a packet to all who are playing.
func (s *RTSPServer) Send(p *rtp.Packet) error { return s.stream.WritePacketRTP(s.video, p) }

// Close stops the server.
func (s *RTSPServer) Close() {
	s.once.Do(func() {
		s.stream.Close()
		s.server.Close()
	})
}

func (s *RTSPServer) answer(conn *gortsplib.ServerConn, request *base.Request) (*base.Response, *gortsplib.ServerStream, error) {
	s.ready.Wait()
	if !conn.VerifyCredentials(request, "admin", s.password) {
		return &base.Response{StatusCode: base.StatusUnauthorized}, nil, liberrors.ErrServerAuth{}
	}
	return &base.Response{StatusCode: base.StatusOK}, s.stream, nil
}

// OnDescribe implements gortsplib's handler.
func (s *RTSPServer) OnDescribe(ctx *gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return s.answer(ctx.Conn, ctx.Request)
}

// OnSetup implements gortsplib's handler.
func (s *RTSPServer) OnSetup(ctx *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return s.answer(ctx.Conn, ctx.Request)
}

// OnPlay implements gortsplib's handler.
func (s *RTSPServer) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	return &base.Response{StatusCode: base.StatusOK}, nil
}

// OnResponse implements gortsplib's handler. Packets flow only once PLAY has
// been answered.
func (s *RTSPServer) OnResponse(conn *gortsplib.ServerConn, _ *base.Response) {
	if session := conn.Session(); session != nil && session.State() == gortsplib.ServerSessionStatePlay {
		select {
		case s.Playing <- struct{}{}:
		default:
		}
	}
}
