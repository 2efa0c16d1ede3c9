package ingest

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"

	"example.org/mpsd/internal/rt"
)

const (
	rtspTimeout = 5 * time.Second
	// The wait before the next connection doubles from firstBackoff to maxBackoff, until one brings packets.
	firstBackoff = 250 * time.Millisecond
	maxBackoff   = 8 * time.Second
)

// rtspClient is the input that plays an RTSP server's video. It connects again whenever a connection ends.
type rtspClient struct {
	opt   Options
	stats *counters
	// url holds the password, so messages use redactedURL.
	url         *base.URL
	redactedURL string
	tlsConfig   *tls.Config
	// protocol is nil if UDP is to be tried first, and then TCP.
	protocol *gortsplib.Protocol
}

func openRTSP(location string, opt Options, stats *counters) (input, error) {
	u, ok := parseRTSPURL(location)
	if !ok {
		return nil, fmt.Errorf("%s: write rtsp://[USER:PASSWORD@]HOST[:PORT]/PATH", Redact(location))
	}
	tlsConfig, err := pinnedTLSConfig(opt.Fingerprint)
	if err != nil {
		return nil, err
	}
	c := &rtspClient{
		opt:         opt,
		stats:       stats,
		url:         u,
		redactedURL: Redact(location),
		tlsConfig:   tlsConfig,
	}
	switch transport := strings.ToLower(opt.Transport); {
	case transport == "tcp" || u.Scheme == "rtsps":
		c.protocol = new(gortsplib.ProtocolTCP)
	case transport == "udp":
		c.protocol = new(gortsplib.ProtocolUDP)
	case transport != "":
		return nil, fmt.Errorf("unknown RTSP transport %q: use udp or tcp", opt.Transport)
	}
	return c, nil
}

// parseRTSPURL parses the login apart from the rest of the URL, because its password may not be escaped.
func parseRTSPURL(location string) (u *base.URL, ok bool) {
	prefix, login, rest, hasLogin := cutLogin(location)
	if hasLogin {
		location = prefix + rest
	}
	u, err := base.ParseURL(location)
	if err != nil || u.Hostname() == "" {
		return nil, false
	}
	if hasLogin {
		user, password, _ := strings.Cut(login, ":")
		u.User = url.UserPassword(unescape(user), unescape(password))
	}
	return u, true
}

// unescape undoes percent-encoding. Text that is not validly escaped is taken as it stands.
func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// close has nothing to do, because each connection is closed before run returns.
func (c *rtspClient) close() {}

func (c *rtspClient) run(ctx context.Context, sink Sink) error {
	backoff := firstBackoff
	lastProblem := ""
	for {
		packetsBefore := c.stats.packets.Load()
		err := c.play(ctx, sink)
		if ctx.Err() != nil {
			return nil
		}
		if c.stats.packets.Load() > packetsBefore {
			// The connection worked, so this is a new failure.
			backoff = firstBackoff
			lastProblem = ""
		}
		if problem := c.explain(err); problem != lastProblem {
			lastProblem = problem
			sink.Notice(errors.New(problem))
		}
		// The wait is partly random, so that the streams of one server do not all return at once.
		if !rt.Sleep(ctx, backoff/2+rand.N(backoff/2)) {
			return nil
		}
		backoff = min(2*backoff, maxBackoff)
	}
}

// explain says why a connection ended and what to do about it. It returns text and not a wrapped error, because the
// cause may quote the URL with its password.
func (c *rtspClient) explain(err error) string {
	cause := c.hideSecrets(err.Error())
	return fmt.Sprintf("%s: %s%s%s; trying again", c.redactedURL, cause, statusAdvice(err), certificateAdvice(err))
}

// hideSecrets redacts any form of the URL that a text quotes.
func (c *rtspClient) hideSecrets(text string) string {
	text = redactParameters(text)
	password, _ := c.url.User.Password()
	if password == "" {
		return text
	}
	_, escapedPassword, _ := strings.Cut(c.url.User.String(), ":")
	const hidden = ":" + redacted + "@"
	return strings.NewReplacer(":"+password+"@", hidden, ":"+escapedPassword+"@", hidden).Replace(text)
}

// statusAdvice returns a remedy to append to an error, if the server refused the login or the path.
func statusAdvice(err error) string {
	status, ok := errors.AsType[liberrors.ErrClientBadStatusCode](err)
	if !ok {
		return ""
	}
	switch status.Code {
	case base.StatusUnauthorized, base.StatusForbidden:
		return ": check the user name and password"
	case base.StatusNotFound:
		return ": check the path"
	}
	return ""
}

// play runs one connection to its end, and returns the reason for that.
func (c *rtspClient) play(ctx context.Context, sink Sink) error {
	feed := newRTSPFeed(newSession(c.opt, sink, c.stats, nil))
	defer feed.close()
	client := &gortsplib.Client{
		Scheme:       c.url.Scheme,
		Host:         c.url.Host,
		Protocol:     c.protocol,
		UserAgent:    "mpsd",
		TLSConfig:    c.tlsConfig,
		ReadTimeout:  rtspTimeout,
		WriteTimeout: rtspTimeout,
		DialContext:  feed.dial,
		ListenPacket: feed.listen,
		// The defaults of these three would write to the log. The session keeps its own counts.
		OnTransportSwitch: func(error) {},
		OnPacketsLost:     func(uint64) {},
		OnDecodeError:     func(error) {},
	}
	if err := client.Start(); err != nil {
		return err
	}
	defer client.Close()
	stop := context.AfterFunc(ctx, client.Close)
	defer stop()

	described, response, err := client.Describe(c.url)
	if err != nil {
		return err
	}
	// The SDP is parsed again, because gortsplib drops its parameter sets unless it has them all.
	stream, err := parseSDP(string(response.Body))
	if err != nil {
		return err
	}
	if stream.mediaIndex >= len(described.Medias) {
		return errors.New("the server's SDP is not consistent")
	}
	feed.setPayloadFormats(stream.payloadFormats)
	const anyPort = 0
	if _, err := client.Setup(described.BaseURL, described.Medias[stream.mediaIndex], anyPort, anyPort); err != nil {
		return err
	}
	client.OnPacketRTPAny(feed.receiveInterleavedRTP)
	client.OnPacketRTCPAny(feed.receiveInterleavedRTCP)
	if _, err := client.Play(nil); err != nil {
		return err
	}
	return client.Wait()
}
