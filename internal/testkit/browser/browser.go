// Package browser starts Chromium for tests and benchmarks. It is apart from
// testkit so that only its users compile chromedp.
package browser

import (
	"context"
	"os"
	"time"

	"github.com/chromedp/chromedp"
)

// New returns the context of a headless Chromium that reaches only loopback.
// It starts with the first action, and ends with stop.
func New(ctx context.Context) (_ context.Context, stop func()) {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		// Chromium refuses to run as root with its sandbox on.
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		// These three keep Chromium from reaching any other host.
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		// On a busy host, Chromium can take long to start.
		chromedp.WSURLReadTimeout(time.Minute),
	)
	ctx, stopAllocator := chromedp.NewExecAllocator(ctx, options...)
	ctx, stopTab := chromedp.NewContext(ctx)
	return ctx, func() {
		stopTab()
		stopAllocator()
	}
}
