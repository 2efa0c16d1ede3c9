package ingest

import (
	"context"
	"crypto/tls"
	"net"
)

// dialCamera connects to a camera. The stream is the socket itself, or TLS over it if there are settings for that.
func dialCamera(
	ctx context.Context, address string, tlsConfig *tls.Config,
) (socket *streamSocket, stream net.Conn, err error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, nil, err
	}
	socket = &streamSocket{Conn: conn}
	if tlsConfig == nil {
		return socket, socket, nil
	}
	tlsConfig = tlsConfig.Clone()
	tlsConfig.ServerName, _, _ = net.SplitHostPort(address) // It has just been dialled, so it is valid.
	secure := tls.Client(socket, tlsConfig)
	if err := secure.HandshakeContext(ctx); err != nil {
		_ = conn.Close()
		return nil, nil, err
	}
	return socket, secure, nil
}
