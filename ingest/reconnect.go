package ingest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"example.org/mpsd/internal/rt"
)

const (
	connectTimeout = 10 * time.Second
	// maxRedirects is the number that one attempt to connect follows.
	maxRedirects = 5

	// The wait before the next attempt doubles from firstBackoff to maxBackoff, until one brings frames.
	firstBackoff = 250 * time.Millisecond
	maxBackoff   = 8 * time.Second
)

var errTooManyRedirects = fmt.Errorf("the server redirects more than the limit of %d times", maxRedirects)

// A connector is a source that gets its video over connections, each of which may end.
type connector interface {
	// connect runs one connection to its end, and returns the reason for that.
	connect(context.Context, Sink) error
	// explain says why a connection ended and what to do about it. It returns text and not a wrapped error, because
	// the cause may quote a password.
	explain(error) string
}

// keepConnecting runs connections until ctx is done. It reports each problem once, until frames have come again.
func keepConnecting(ctx context.Context, c connector, sink Sink, stats *counters) {
	backoff := firstBackoff
	reported := map[string]bool{}
	for {
		framesBefore := stats.frames.Load()
		err := c.connect(ctx, sink)
		if ctx.Err() != nil {
			return
		}
		if stats.frames.Load()-framesBefore > fewFrames {
			backoff = firstBackoff
			clear(reported)
		}
		if problem := c.explain(err) + "; trying again"; !reported[problem] && len(reported) < maxNotices {
			reported[problem] = true
			sink.Notice(errors.New(problem))
		}
		// The wait is partly random, so that the streams of one server do not all return at once.
		if !rt.Sleep(ctx, backoff/2+rand.N(backoff/2)) {
			return
		}
		backoff = min(2*backoff, maxBackoff)
	}
}
