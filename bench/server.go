package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/chromedp/chromedp"

	"example.org/mpsd/internal/testkit/browser"
)

const httpAddress = "127.0.0.1:29990"

// server measures what recording and an open dashboard cost a full lane. The
// browser runs on the senders' CPU.
func (b *bench) server(p *page) error {
	tab, stop := browser.New(b.ctx)
	defer stop()
	if err := chromedp.Do(tab, chromedp.EmulateViewport(1280, 800)); err != nil {
		return fmt.Errorf("start Chromium: %w", err)
	}
	p.table("Fresh frames a second beside hard tasks of 3 ms every 30 and 5 ms every 50",
		"streams", "alone", "recording, with a dashboard open", "ratio", "hard misses", "frames unrecorded")
	for _, load := range []float64{1, 2} {
		n, err := b.streamsFor(load)
		if err != nil {
			return err
		}
		// A few percent hide in the host's drift, so this takes many pairs.
		var alone, served []*result
		var ratios values
		for range 3 * b.repeats {
			without, with, err := b.servedPair(tab, n)
			if err != nil {
				return err
			}
			alone, served, ratios = append(alone, without), append(served, with), append(ratios, with.fresh/without.fresh)
		}
		var missed, jobs, unrecorded int64
		for _, r := range served {
			missed, unrecorded = missed+r.summary.HardMissed(), unrecorded+r.summary.Store.Unrecorded
			for _, h := range r.summary.Hard {
				jobs += h.Jobs
			}
		}
		p.row(n, collect(alone, (*result).freshRate).show(0), collect(served, (*result).freshRate).show(0), ratios.show(2),
			fmt.Sprint(missed, " of ", jobs), unrecorded)
	}
	return nil
}

// servedPair measures one load without the data server, and then with it.
func (b *bench) servedPair(tab context.Context, streams int) (without, with *result, err error) {
	t := trial{who: mpsd, clip: b.large, streams: streams, args: []string{"--hard", "3ms/30ms", "--hard", "5ms/50ms"}}
	if without, err = b.measure(t); err != nil {
		return nil, nil, err
	}
	store := b.path("store")
	defer os.RemoveAll(store)
	t.args = slices.Concat(t.args, []string{"--store", store, "--http", httpAddress})
	t.during = func(ctx context.Context) error { return watchDashboard(ctx, tab) }
	with, err = b.measure(t)
	return without, with, err
}

// watchDashboard keeps the page open until ctx is done, and fails unless it was live.
func watchDashboard(ctx, tab context.Context) error {
	if err := chromedp.Do(tab, chromedp.Navigate("http://"+httpAddress)); err != nil {
		return err
	}
	<-ctx.Done()
	live, err := chromedp.Run(tab, chromedp.Evaluate[bool](
		`!document.hidden && document.querySelector("#trouble").hidden && document.querySelector("#mosaic img").naturalWidth > 0`))
	if err == nil && !live {
		err = errors.New("the dashboard was not live")
	}
	return errors.Join(err, chromedp.Do(tab, chromedp.Navigate("about:blank")))
}
