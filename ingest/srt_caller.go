package ingest

import (
	"context"
	"fmt"
	"net"
	"strconv"
	"strings"

	srt "github.com/datarhei/gosrt"
)

// srtCaller is the input that calls an SRT listener.
type srtCaller struct {
	opt         Options
	stats       *counters
	url         *srtURL
	redactedURL string
	stall       stallWatch
}

// close has nothing to do, because each connection is closed before run returns.
func (c *srtCaller) close() {}

func (c *srtCaller) run(ctx context.Context, sink Sink) error {
	keepConnecting(ctx, c, sink, c.stats)
	return nil
}

func (c *srtCaller) connect(ctx context.Context, sink Sink) error {
	conn, err := srt.DialWithContext(ctx, "srt", net.JoinHostPort(c.url.host, strconv.Itoa(c.url.port)), c.url.config)
	if err != nil {
		return err
	}
	session := newSRTSession(c.opt, sink, c.stats)
	defer session.close()
	return c.stall.guard(ctx, c.stats, func(ctx context.Context) error {
		return receiveSRT(ctx, conn, c.url.config.Passphrase != "", session)
	})
}

// explain has to go by the text of the library's errors, which have no types.
func (c *srtCaller) explain(err error) string {
	advice := ""
	switch text := err.Error(); {
	case strings.Contains(text, "rejected"):
		advice = ": check the passphrase and the stream ID"
	case strings.Contains(text, "didn't respond"):
		advice = ": check the address, or add ?mode=listener if the sender is the one that calls"
	}
	return fmt.Sprintf("%s: %v%s", c.redactedURL, err, advice)
}
