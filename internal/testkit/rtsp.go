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
	"github.com/bluenviron/gortsplib/v5/pkg/headers"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pion/rtp"
)

// RTSPServer serves H.264 beside a silent audio track on loopback, to the user
// "admin".
type RTSPServer struct {
	// Playing gets a value for each PLAY, as long as it has room.
	Playing chan struct{}

	password string
	video    *description.Media
	server   *gortsplib.Server
	stream   *gortsplib.ServerStream
	// ready holds requests back until stream is set, which can be done only after the server has started.
	ready     sync.WaitGroup
	closeOnce sync.Once
}

// StartRTSP starts a server on a TCP port, with UDP on the same port and the
// next. With a certificate it speaks TLS, and insists on SRTP. It is closed when the test ends.
func StartRTSP(
	t testing.TB, port int, password string, method auth.VerifyMethod, certificates ...tls.Certificate,
) *RTSPServer {
	t.Helper()
	audio := &description.Media{
		Type:    description.MediaTypeAudio,
		Formats: []format.Format{&format.G711{PayloadTyp: 8, SampleRate: 8000, ChannelCount: 1}},
	}
	video := &description.Media{
		Type:    description.MediaTypeVideo,
		Formats: []format.Format{&format.H264{PayloadTyp: 96, PacketizationMode: 1}},
	}
	s := &RTSPServer{Playing: make(chan struct{}, 16), password: password, video: video}
	s.server = &gortsplib.Server{
		Handler:        s,
		RTSPAddress:    loopback(port),
		UDPRTPAddress:  loopback(port),
		UDPRTCPAddress: loopback(port + 1),
		AuthMethods:    []auth.VerifyMethod{method},
		WriteQueueSize: 1024,
	}
	if len(certificates) > 0 {
		s.server.TLSConfig = &tls.Config{Certificates: certificates}
	}

	s.ready.Add(1)
	defer s.ready.Done()
	Must(t, s.server.Start())
	s.stream = &gortsplib.ServerStream{
		Server: s.server,
		// The audio comes first, so that a client has to look for the video.
		Desc: &description.Session{Medias: []*description.Media{audio, video}},
	}
	Must(t, s.stream.Initialize())
	t.Cleanup(s.Close)
	return s
}

func loopback(port int) string { return fmt.Sprint("127.0.0.1:", port) }

// Send sends a video packet to every client that is playing.
func (s *RTSPServer) Send(p *rtp.Packet) error { return s.stream.WritePacketRTP(s.video, p) }

// Close stops the server. It may be called more than once.
func (s *RTSPServer) Close() {
	s.closeOnce.Do(func() {
		s.stream.Close()
		s.server.Close()
	})
}

// authorize answers a request with the stream, if its credentials are right.
func (s *RTSPServer) authorize(
	conn *gortsplib.ServerConn, request *base.Request,
) (*base.Response, *gortsplib.ServerStream, error) {
	s.ready.Wait()
	if !conn.VerifyCredentials(request, "admin", s.password) {
		return &base.Response{StatusCode: base.StatusUnauthorized}, nil, liberrors.ErrServerAuth{}
	}
	return &base.Response{StatusCode: base.StatusOK}, s.stream, nil
}

// OnDescribe implements [gortsplib.ServerHandlerOnDescribe].
func (s *RTSPServer) OnDescribe(
	ctx *gortsplib.ServerHandlerOnDescribeCtx,
) (*base.Response, *gortsplib.ServerStream, error) {
	return s.authorize(ctx.Conn, ctx.Request)
}

// OnSetup implements [gortsplib.ServerHandlerOnSetup].
func (s *RTSPServer) OnSetup(
	ctx *gortsplib.ServerHandlerOnSetupCtx,
) (*base.Response, *gortsplib.ServerStream, error) {
	if s.server.TLSConfig != nil && ctx.Transport.Profile != headers.TransportProfileSAVP {
		return &base.Response{StatusCode: base.StatusUnsupportedTransport}, nil, nil
	}
	return s.authorize(ctx.Conn, ctx.Request)
}

// OnPlay implements [gortsplib.ServerHandlerOnPlay].
func (s *RTSPServer) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	return &base.Response{StatusCode: base.StatusOK}, nil
}

// OnResponse implements [gortsplib.ServerHandlerOnResponse]. Playing is signalled
// here and not in OnPlay, because packets flow only once PLAY has been answered.
func (s *RTSPServer) OnResponse(conn *gortsplib.ServerConn, _ *base.Response) {
	session := conn.Session()
	if session == nil || session.State() != gortsplib.ServerSessionStatePlay {
		return
	}
	select {
	case s.Playing <- struct{}{}:
	default:
	}
}
