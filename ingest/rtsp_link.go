package ingest

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/rtsp"
)

// rtspLink is the TCP connection to an RTSP server, as an inlet. It passes interleaved packets to a session, and leaves
// the messages in its reader.
type rtspLink struct {
	socket *streamSocket
	// stream is the socket, or TLS over it. The Poller reads it, and the dialogue writes to it.
	stream io.ReadWriter
	server netip.Addr
	reader *rtsp.Reader

	// session is set during read.
	session *session
	// channels are those that the server has named for the video.
	channels rtsp.Pair
	// channelsProven is set once the video has come on its channel. Until then, the server may be using another.
	channelsProven bool
	// decrypter is nil unless the packets are SRTP.
	decrypter *decrypter
}

// dialRTSP connects to a URL's server. The settings for TLS are used only for rtsps://.
func dialRTSP(ctx context.Context, u rtsp.URL, tlsConfig *tls.Config) (*rtspLink, error) {
	if !u.IsSecure() {
		tlsConfig = nil
	}
	socket, stream, err := dialCamera(ctx, u.Address(), tlsConfig)
	if err != nil {
		return nil, err
	}
	l := &rtspLink{
		socket: socket,
		stream: stream,
		server: socket.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap(),
		reader: rtsp.NewReader(),
	}
	if err := socket.detach(); err != nil {
		l.close()
		return nil, err
	}
	return l, nil
}

func (l *rtspLink) descriptor() int { return l.socket.fd }

func (l *rtspLink) read(_ *batch, to *session) (open bool) {
	l.session = to
	l.socket.beginRound()
	for l.reader.Open() {
		count, err := l.stream.Read(l.reader.Room())
		l.reader.Take(count, l)
		if errors.Is(err, unix.EAGAIN) {
			break
		}
		if err != nil {
			l.reader.End(err)
		}
	}
	return l.reader.Open()
}

// Packet implements [rtsp.Handler].
func (l *rtspLink) Packet(channel int, data []byte) {
	isVideo := channel == int(l.channels.RTP)
	if l.channelsProven && !isVideo && channel != int(l.channels.RTCP) {
		l.session.stats.foreign.Add(1)
		return
	}
	if l.decrypter != nil {
		data = l.decrypter.decrypt(data)
	}
	l.session.receive(data, overConnection, l.socket.arrival)
	l.channelsProven = l.channelsProven || isVideo && l.session.hasOnlySender()
}

// Stray implements [rtsp.Handler].
func (l *rtspLink) Stray() {
	l.session.stats.malformed.Add(1)
}

func (l *rtspLink) close() {
	_ = l.socket.Close() // All that mattered has been answered, or has timed out.
}
