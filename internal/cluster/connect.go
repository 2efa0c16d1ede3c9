package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.org/mpsd/ingest"
)

// Connection says where NATS is, and how to log in. Exactly one of URL and Listen is set.
type Connection struct {
	// URL is that of an existing server.
	URL string
	// Listen is the address on which to run an embedded server.
	Listen string
	// Dir holds the embedded server's data. If it is empty, a temporary folder does.
	Dir string

	User     string
	Password string
	// Credentials is the path of a NATS credentials file.
	Credentials string

	// CA is the path of the certificate by which to verify an existing server.
	CA string
	// Cert and Key are the paths of the embedded server's certificate and key, or else of the client's.
	Cert, Key string
}

// client is a connection to NATS that reconnects for ever, and remembers why it is failing.
type client struct {
	conn *nats.Conn
	js   jetstream.JetStream
	// server is nil unless this node embeds one.
	server *embeddedServer

	// dialError is the error of the last attempt to reconnect that failed.
	dialError atomic.Pointer[error]
	// denial is the last refusal of access that explain has not returned yet.
	denial atomic.Pointer[error]
}

// connect starts any embedded server, and a client. It fails on bad settings, but not if a server does not answer.
func connect(to Connection, log func(format string, args ...any)) (*client, error) {
	c := new(client)
	if to.Listen != "" {
		if to.Credentials != "" {
			return nil, errors.New("cluster: the embedded server takes no --cluster-creds: use --cluster-user")
		}
		server, err := startEmbeddedServer(to, log)
		if err != nil {
			return nil, fmt.Errorf("cluster: %w", err)
		}
		c.server = server
		log("cluster: NATS listens on %s", server.ClientURL())
	}
	if err := c.dial(to); err != nil {
		c.close()
		if _, ok := errors.AsType[*url.Error](err); ok {
			err = errors.New("write nats://HOST:PORT") // A url.Error would quote the URL with its password.
		}
		return nil, fmt.Errorf("cluster %s: %w", ingest.Redact(to.URL), err)
	}
	return c, nil
}

func (c *client) dial(to Connection) (err error) {
	if c.conn, err = nats.Connect(to.URL, c.options(to)...); err != nil {
		return err
	}
	c.js, err = jetstream.New(c.conn, jetstream.WithDefaultTimeout(requestTimeout))
	return err
}

func (c *client) options(to Connection) []nats.Option {
	options := []nats.Option{
		nats.Name("mpsd"),
		nats.Timeout(requestTimeout),
		nats.PingInterval(time.Second),
		nats.MaxPingsOutstanding(3),

		// Never stop trying, even if the first attempt fails or the login is refused.
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(heartbeatEvery),
		// Without a connection, a write must fail at once, and not be sent later when it is out of date.
		nats.ReconnectBufSize(-1),

		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { c.noteDenial(err) }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) { c.dialError.Store(&err) }),
	}
	if to.User != "" {
		options = append(options, nats.UserInfo(to.User, to.Password))
	}
	if c.server != nil {
		return append(options, nats.InProcessServer(c.server))
	}
	if to.Credentials != "" {
		options = append(options, nats.UserCredentials(to.Credentials))
	}
	if to.CA != "" {
		options = append(options, nats.RootCAs(to.CA))
	}
	if to.Cert != "" {
		options = append(options, nats.ClientCert(to.Cert, to.Key))
	}
	return options
}

// noteDenial keeps a refusal of access, which a session would see only as a time-out. A session notices every other
// error that matters by itself.
func (c *client) noteDenial(err error) {
	for _, denial := range []error{nats.ErrPermissionViolation, nats.ErrAuthExpired, nats.ErrAuthRevoked} {
		if errors.Is(err, denial) {
			c.denial.Store(&err)
		}
	}
}

// explain returns the cause of a session's error, such as a wrong password, or the error itself if none is known.
func (c *client) explain(err error) error {
	if denial := c.denial.Swap(nil); denial != nil {
		return *denial
	}
	if c.conn.IsConnected() {
		return err
	}
	if dialError := c.dialError.Load(); dialError != nil {
		err = *dialError
	}
	return cmp.Or(c.conn.LastError(), err)
}

// awaitConnection returns ErrCutOff unless the client is connected within requestTimeout.
func (c *client) awaitConnection() error {
	deadline := time.Now().Add(requestTimeout)
	for !c.conn.IsConnected() {
		if time.Now().After(deadline) {
			return ErrCutOff
		}
		time.Sleep(50 * time.Millisecond)
	}
	return nil
}

func (c *client) close() {
	if c.conn != nil {
		c.conn.Close()
	}
	if c.server != nil {
		c.server.close()
	}
}
