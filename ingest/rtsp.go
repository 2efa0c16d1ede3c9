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
	rtspTimeout  = 5 * time.Second
	firstBackoff = 250 * time.Millisecond
	maxBackoff   = 8 * time.Second
)

// rtspClient plays a server's video, and connects again whenever it must.
type rtspClient struct {
	opt      Options
	stats    *counters
	url      *base.URL
	shown    string
	tls      *tls.Config
	protocol *gortsplib.Protocol // nil: UDP, then TCP
}

func openRTSP(location string, opt Options, stats *counters) (reader, error) {
	c := &rtspClient{opt: opt, stats: stats, shown: Redact(location)}
	prefix, login, rest, hasLogin := cutLogin(location)
	if hasLogin {
		location = prefix + rest
	}
	var err error
	if c.url, err = base.ParseURL(location); err != nil || c.url.Hostname() == "" {
		return nil, fmt.Errorf("%s: write rtsp://[USER:PASSWORD@]HOST[:PORT]/PATH", c.shown)
	}
	if c.tls, err = pinned(opt.Fingerprint); err != nil {
		return nil, err
	}
	if hasLogin {
		user, password, _ := strings.Cut(login, ":")
		c.url.User = url.UserPassword(unescape(user), unescape(password))
	}
	switch transport := strings.ToLower(opt.Transport); {
	case transport == "tcp" || c.url.Scheme == "rtsps":
		c.protocol = new(gortsplib.ProtocolTCP)
	case transport == "udp":
		c.protocol = new(gortsplib.ProtocolUDP)
	case transport != "":
		return nil, fmt.Errorf("unknown RTSP transport %q: use udp or tcp", opt.Transport)
	}
	return c, nil
}

// unescape takes text that is not validly escaped as it stands.
func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}

func (c *rtspClient) close() {}

func (c *rtspClient) run(ctx context.Context, sink Sink) error {
	backoff, reported := firstBackoff, ""
	for {
		before := c.stats.packets.Load()
		err := c.play(ctx, sink)
		if ctx.Err() != nil {
			return nil
		}
		if c.stats.packets.Load() > before {
			backoff, reported = firstBackoff, ""
		}
		if text := c.explain(err); text != reported {
			reported = text
			sink.Notice(errors.New(text))
		}
		if !rt.Sleep(ctx, backoff/2+rand.N(backoff/2)) {
			return nil
		}
		backoff = min(2*backoff, maxBackoff)
	}
}

// explain gives text, not a wrapped error, because the cause may quote the URL.
func (c *rtspClient) explain(err error) string {
	cause := secretParameter.ReplaceAllString(err.Error(), "${1}"+redacted)
	if password, _ := c.url.User.Password(); password != "" {
		_, escaped, _ := strings.Cut(c.url.User.String(), ":")
		cause = strings.NewReplacer(":"+password+"@", ":"+redacted+"@", ":"+escaped+"@", ":"+redacted+"@").Replace(cause)
	}
	if status, ok := errors.AsType[liberrors.ErrClientBadStatusCode](err); ok {
		switch status.Code {
		case base.StatusUnauthorized, base.StatusForbidden:
			cause += ": check the user name and password"
		case base.StatusNotFound:
			cause += ": check the path"
		}
	}
	return fmt.Sprintf("%s: %s%s; trying again", c.shown, cause, certificateAdvice(err))
}

// play runs one connection to its end.
func (c *rtspClient) play(ctx context.Context, sink Sink) error {
	feed := newFeed(newSession(c.opt, sink, c.stats, nil))
	defer feed.close()
	client := &gortsplib.Client{
		Scheme: c.url.Scheme, Host: c.url.Host, Protocol: c.protocol, UserAgent: "mpsd", TLSConfig: c.tls,
		ReadTimeout: rtspTimeout, WriteTimeout: rtspTimeout, DialContext: feed.dial, ListenPacket: feed.listen,
		// The defaults would log. The session keeps its own counts.
		OnTransportSwitch: func(error) {}, OnPacketsLost: func(uint64) {}, OnDecodeError: func(error) {},
	}
	if err := client.Start(); err != nil {
		return err
	}
	defer client.Close()
	defer context.AfterFunc(ctx, client.Close)()

	described, response, err := client.Describe(c.url)
	if err != nil {
		return err
	}
	// gortsplib's own reading drops an SDP's parameter sets unless it has them all.
	d, err := parseSDP(string(response.Body))
	if err != nil {
		return err
	}
	if d.index >= len(described.Medias) {
		return errors.New("the server's SDP is not consistent")
	}
	feed.setPayloads(d.payloads)
	if _, err := client.Setup(described.BaseURL, described.Medias[d.index], 0, 0); err != nil {
		return err
	}
	client.OnPacketRTPAny(feed.interleavedRTP)
	client.OnPacketRTCPAny(feed.interleavedRTCP)
	if _, err := client.Play(nil); err != nil {
		return err
	}
	return client.Wait()
}
