package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"golang.org/x/time/rate"
)

// embeddedServer is a NATS server inside this process.
type embeddedServer struct {
	*server.Server
	// tempDir holds the server's data if no folder was given, and is removed when the server closes.
	tempDir string
}

// startEmbeddedServer returns once the server accepts connections.
func startEmbeddedServer(c Connection, log func(format string, args ...any)) (*embeddedServer, error) {
	options, err := serverOptions(c)
	if err != nil {
		return nil, err
	}
	e := new(embeddedServer)
	if options.StoreDir == "" {
		if e.tempDir, err = os.MkdirTemp("", "mpsd-nats-"); err != nil {
			return nil, err
		}
		options.StoreDir = e.tempDir
	}
	if err := e.start(options, log); err != nil {
		e.close()
		return nil, err
	}
	return e, nil
}

// serverOptions refuses a server that other hosts could use without a login.
func serverOptions(c Connection) (*server.Options, error) {
	address, err := net.ResolveTCPAddr("tcp", c.Listen)
	if err != nil {
		return nil, err
	}
	hasLogin := c.User != "" && c.Password != ""
	if !address.IP.IsLoopback() && !hasLogin {
		return nil, fmt.Errorf("%s is not a loopback address, so the embedded server needs credentials: "+
			"set --cluster-user and MPSD_CLUSTER_PASSWORD", c.Listen)
	}
	host, _, _ := net.SplitHostPort(c.Listen) // The address has resolved, so it is well formed.
	options := &server.Options{
		Host:      host,
		Port:      cmp.Or(address.Port, server.RANDOM_PORT), // NATS would take 0 to mean its default port.
		Username:  c.User,
		Password:  c.Password,
		JetStream: true,
		StoreDir:  c.Dir,
		NoSigs:    true,
	}
	if c.Cert != "" {
		options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.Cert, KeyFile: c.Key})
		if err != nil {
			return nil, err
		}
	}
	return options, nil
}

// start waits in short steps, because a server that fails says so only to its logger.
func (e *embeddedServer) start(options *server.Options, log func(format string, args ...any)) (err error) {
	const (
		startWithin = 10 * time.Second
		step        = 100 * time.Millisecond
	)
	if e.Server, err = server.NewServer(options); err != nil {
		return err
	}
	logger := &serverLogger{fatal: make(chan string, 1), log: log, limiter: rate.Sometimes{Interval: time.Minute}}
	e.SetLogger(logger, false, false)
	e.Start()
	for range startWithin / step {
		select {
		case reason := <-logger.fatal:
			return errors.New(reason)
		default:
		}
		if e.ReadyForConnections(step) {
			return nil
		}
	}
	return errors.New("the embedded server did not start")
}

func (e *embeddedServer) close() {
	if e.Server != nil {
		e.Shutdown()
		e.WaitForShutdown()
	}
	if e.tempDir != "" {
		_ = os.RemoveAll(e.tempDir)
	}
}

// serverLogger is a server.Logger. It keeps the first reason why a server gave up, and passes on an error, such as a
// full disk, as often as its limiter allows. It discards all else.
type serverLogger struct {
	fatal   chan string
	log     func(format string, args ...any)
	limiter rate.Sometimes
}

func (l *serverLogger) Fatalf(format string, args ...any) {
	select {
	case l.fatal <- fmt.Sprintf(format, args...):
	default:
	}
}

func (l *serverLogger) Errorf(format string, args ...any) {
	l.limiter.Do(func() { l.log("cluster: the embedded NATS server says: %s", fmt.Sprintf(format, args...)) })
}

func (*serverLogger) Noticef(string, ...any) {}
func (*serverLogger) Warnf(string, ...any)   {}
func (*serverLogger) Debugf(string, ...any)  {}
func (*serverLogger) Tracef(string, ...any)  {}
