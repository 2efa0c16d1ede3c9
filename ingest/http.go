package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"example.org/mpsd/internal/login"
)

const (
	httpReplyTimeout   = 20 * time.Second
	maxHTTPHeaderBytes = 64 << 10
)

// httpSource is the input that gets a camera's multipart JPEG.
type httpSource struct {
	opt      Options
	stats    *counters
	location loginURL
	url      *url.URL
	// transport is used with no http.Client, since logins and redirects are handled here. It knows no proxy.
	transport *http.Transport
	stall     stallWatch
}

func openHTTP(location string, opt Options, stats *counters) (input, error) {
	s := &httpSource{opt: opt, stats: stats, location: splitLogin(location)}
	var err error
	if s.url, err = url.Parse(s.location.anonymous); err != nil || s.url.Hostname() == "" {
		return nil, fmt.Errorf("%s: write http://[USER:PASSWORD@]HOST[:PORT]/PATH", Redact(location))
	}
	tlsConfig, err := newTLSConfig(opt.Fingerprint)
	if err != nil {
		return nil, err
	}
	s.transport = &http.Transport{
		DialContext:            (&net.Dialer{Timeout: connectTimeout}).DialContext,
		TLSClientConfig:        tlsConfig,
		TLSHandshakeTimeout:    connectTimeout,
		ResponseHeaderTimeout:  httpReplyTimeout,
		MaxResponseHeaderBytes: maxHTTPHeaderBytes,
		DisableCompression:     true,
		DisableKeepAlives:      true,
	}
	return s, nil
}

// close has nothing to do, because each connection is closed before run returns.
func (s *httpSource) close() {}

func (s *httpSource) run(ctx context.Context, sink Sink) error {
	keepConnecting(ctx, s, sink, s.stats)
	return nil
}

func (s *httpSource) connect(ctx context.Context, sink Sink) error {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	reply, err := s.follow(ctx)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	if err := checkHTTPReply(reply); err != nil {
		return err
	}
	return s.stall.guard(ctx, s.stats, func(ctx context.Context) error {
		context.AfterFunc(ctx, hangUp)
		return s.readImages(reply.Body, sink)
	})
}

// follow returns the reply at the end of any redirects. The login goes along only to the same host.
func (s *httpSource) follow(ctx context.Context) (*http.Response, error) {
	u := s.url
	user := s.location.user
	for range 1 + maxRedirects {
		reply, err := s.get(ctx, u, login.New(user))
		if err != nil {
			return nil, err
		}
		to, err := reply.Location()
		isRedirect := reply.StatusCode/100 == 3 && err == nil
		lacksLogin := isLoginRefused(reply.StatusCode) && user == nil && s.location.user != nil
		if !isRedirect && !lacksLogin {
			return reply, nil
		}
		_ = reply.Body.Close()
		switch {
		case lacksLogin:
			return nil, loginLeftBehind(u.Hostname())
		case u.Scheme == "https" && to.Scheme != "https":
			return nil, errors.New("the server redirects from https:// to a URL that is not encrypted")
		case !strings.EqualFold(to.Hostname(), u.Hostname()):
			user = nil
		}
		u = to
	}
	return nil, errTooManyRedirects
}

// get asks for a URL, and logs in if it must.
func (s *httpSource) get(ctx context.Context, u *url.URL, user *login.Login) (*http.Response, error) {
	for {
		request := &http.Request{Method: http.MethodGet, URL: u, Header: http.Header{"User-Agent": {"mpsd"}}}
		if authorization := user.Authorization(request.Method, u.RequestURI()); authorization != "" {
			request.Header.Set("Authorization", authorization)
		}
		reply, err := s.transport.RoundTrip(request.WithContext(ctx))
		if err != nil || reply.StatusCode != http.StatusUnauthorized ||
			!user.Challenge(reply.Header.Values("WWW-Authenticate")) {
			return reply, err
		}
		_ = reply.Body.Close()
	}
}

// httpStatusError is a reply that refuses a request.
type httpStatusError int

func (status httpStatusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("the server answers with %d %s", status, http.StatusText(int(status))))
}

// checkHTTPReply refuses only what is clearly not a stream of JPEG, since cameras give that all sorts of types.
func checkHTTPReply(reply *http.Response) error {
	contentType := strings.ToLower(reply.Header.Get("Content-Type"))
	kind, _, _ := strings.Cut(contentType, "/")
	isOtherMedia := kind == "text" || kind == "video" || kind == "audio" || strings.Contains(contentType, "mpegurl")
	switch {
	case reply.StatusCode != http.StatusOK:
		return httpStatusError(reply.StatusCode)
	case kind == "image" && reply.ContentLength >= 0:
		return errors.New("it is a single picture: name the camera's MJPEG stream")
	case isOtherMedia && !strings.Contains(contentType, "jp"):
		return fmt.Errorf("it is %.40q, not multipart JPEG: name the camera's MJPEG stream", contentType)
	}
	return nil
}

// readImages delivers frames until the body ends. They are timed by their arrival, since nothing else times them.
func (s *httpSource) readImages(body io.Reader, sink Sink) error {
	images := newJPEGStream(body, s.opt.Buffers)
	syntax := newSyntax(JPEG, nil)
	start := time.Now()
	for count := 0; ; count++ {
		frame, err := images.next()
		if frame.Size > 0 {
			frame.Arrival = time.Now()
			frame.PTS = frame.Arrival.Sub(start)
			frame.Timestamp = durationToTicks(frame.PTS)
			frame.AfterLoss = count == 0
			finishFrame(syntax, &frame)
			s.stats.countFrame(&frame)
			sink.Frame(frame)
		}
		if err == nil {
			continue
		}
		if count > 0 {
			sink.Pause()
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return errors.New("the server has ended the stream")
		}
		return err
	}
}

func (s *httpSource) explain(err error) string {
	status, _ := errors.AsType[httpStatusError](err)
	return s.location.explain(err, int(status))
}
