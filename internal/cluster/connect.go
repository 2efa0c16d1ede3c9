package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"example.org/mpsd/ingest"
)

// Connection says where NATS is. One of URL and Listen is set.
type Connection struct {
	URL    string
	Listen string // embed a server here
	Dir    string // for its data; "" is a temporary folder

	User, Password string
	Credentials    string // a file
	CA, Cert, Key  string // files
}

func (n *Node) connect() (err error) {
	c := &n.opt.Connection
	options := []nats.Option{
		nats.Name("mpsd"), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(beatEvery), nats.ReconnectBufSize(-1),
		nats.Timeout(requestTimeout), nats.PingInterval(time.Second), nats.MaxPingsOutstanding(3), nats.IgnoreAuthErrorAbort(),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { n.noteDenial(err) }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) { n.dialError.Store(&err) }),
	}
	if c.User != "" {
		options = append(options, nats.UserInfo(c.User, c.Password))
	}
	if c.Credentials != "" && c.Listen != "" {
		return errors.New("cluster: the embedded server takes no --cluster-creds: use --cluster-user")
	}
	if c.Credentials != "" {
		options = append(options, nats.UserCredentials(c.Credentials))
	}
	if c.Listen != "" {
		if n.server, err = embed(c, n.opt.Log); err != nil {
			return fmt.Errorf("cluster: %w", err)
		}
		options = append(options, nats.InProcessServer(n.server))
		n.opt.Log("cluster: NATS listens on %s", n.server.ClientURL())
	} else {
		if c.CA != "" {
			options = append(options, nats.RootCAs(c.CA))
		}
		if c.Cert != "" {
			options = append(options, nats.ClientCert(c.Cert, c.Key))
		}
	}
	if n.conn, err = nats.Connect(c.URL, options...); err == nil {
		n.js, err = jetstream.New(n.conn, jetstream.WithDefaultTimeout(requestTimeout))
	}
	if err != nil {
		n.server.close()
		if _, quotesURL := errors.AsType[*url.Error](err); quotesURL {
			err = errors.New("write nats://HOST:PORT")
		}
		return fmt.Errorf("cluster %s: %w", ingest.Redact(c.URL), err)
	}
	return nil
}

// noteDenial keeps what a session would see only as a time-out. It notices all
// else that matters by itself.
func (n *Node) noteDenial(err error) {
	if errors.Is(err, nats.ErrPermissionViolation) || errors.Is(err, nats.ErrAuthExpired) || errors.Is(err, nats.ErrAuthRevoked) {
		n.denial.Store(&err)
	}
}

// explain prefers the reason why there is no connection, such as a wrong password.
func (n *Node) explain(err error) error {
	if denial := n.denial.Swap(nil); denial != nil {
		return *denial
	}
	if n.conn.IsConnected() {
		return err
	}
	if last := n.dialError.Load(); last != nil {
		err = *last
	}
	return cmp.Or(n.conn.LastError(), err)
}

// embedded is a NATS server inside this process.
type embedded struct {
	*server.Server
	temporary string
	fatal     chan string
}

func embed(c *Connection, log func(string, ...any)) (e *embedded, err error) {
	address, err := net.ResolveTCPAddr("tcp", c.Listen)
	if err != nil {
		return nil, err
	}
	if !address.IP.IsLoopback() && (c.User == "" || c.Password == "") {
		return nil, fmt.Errorf("%s is not a loopback address, so the embedded server needs credentials: set --cluster-user and MPSD_CLUSTER_PASSWORD", c.Listen)
	}
	host, _, _ := net.SplitHostPort(c.Listen)
	options := &server.Options{
		Host: host, Port: cmp.Or(address.Port, server.RANDOM_PORT), Username: c.User, Password: c.Password,
		JetStream: true, StoreDir: c.Dir, NoSigs: true,
	}
	if c.Cert != "" {
		if options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.Cert, KeyFile: c.Key}); err != nil {
			return nil, err
		}
	}
	e = &embedded{fatal: make(chan string, 1)}
	if c.Dir == "" {
		if e.temporary, err = os.MkdirTemp("", "mpsd-nats-"); err != nil {
			return nil, err
		}
		options.StoreDir = e.temporary
	}
	if e.Server, err = server.NewServer(options); err == nil {
		e.SetLogger(&serverLog{e.fatal, log, rate.Sometimes{Interval: time.Minute}}, false, false)
		e.Start()
		err = e.awaitReady()
	}
	if err != nil {
		e.close()
		return nil, err
	}
	return e, nil
}

func (e *embedded) awaitReady() error {
	for range 100 {
		if len(e.fatal) > 0 {
			return errors.New(<-e.fatal)
		}
		if e.ReadyForConnections(100 * time.Millisecond) {
			return nil
		}
	}
	return errors.New("the embedded server did not start")
}

func (e *embedded) close() {
	if e == nil {
		return
	}
	if e.Server != nil {
		e.Shutdown()
		e.WaitForShutdown()
	}
	_ = os.RemoveAll(e.temporary) // "" removes nothing
}

// serverLog is a server.Logger. It keeps the reason why a server gave up, and
// passes on an error, such as a full disk, at most once a minute.
type serverLog struct {
	fatal   chan<- string
	log     func(format string, args ...any)
	limiter rate.Sometimes
}

func (l *serverLog) Fatalf(format string, args ...any) {
	select {
	case l.fatal <- fmt.Sprintf(format, args...):
	default:
	}
}

func (l *serverLog) Errorf(format string, args ...any) {
	l.limiter.Do(func() { l.log("cluster: the embedded NATS server says: %s", fmt.Sprintf(format, args...)) })
}

func (*serverLog) Noticef(string, ...any) {}
func (*serverLog) Warnf(string, ...any)   {}
func (*serverLog) Debugf(string, ...any)  {}
func (*serverLog) Tracef(string, ...any)  {}
