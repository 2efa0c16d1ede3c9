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
	ctx, stopAllocator := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.WSURLReadTimeout(time.Minute))...)
	ctx, stopTab := chromedp.NewContext(ctx)
	return ctx, func() {
		stopTab()
		stopAllocator()
	}
}
