package main

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"example.org/mpsd/internal/testkit/browser"
)

func TestDashboardInChromium(t *testing.T) {
	a := serve(t, "--store", "db", "--media-dir", clip(""), "--interval", "300ms", "dark="+rtpURL(t))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	ctx, stop := browser.New(ctx)
	defer stop()

	do := func(actions ...chromedp.Action[chromedp.Void]) {
		t.Helper()
		must(t, chromedp.Do(ctx, actions...))
	}
	await := func(script string) {
		t.Helper()
		if _, err := chromedp.Run(ctx, chromedp.Poll[bool]("Boolean("+script+")", chromedp.WithPollingInterval(50*time.Millisecond))); err != nil {
			t.Fatalf("%s: %v", script, err)
		}
	}
	says := func(selector, text string) {
		t.Helper()
		await(fmt.Sprintf("document.querySelector(%q)?.textContent.includes(%q)", selector, text))
	}
	submit := func(form string, fields ...string) {
		t.Helper()
		for i := 0; i < len(fields); i += 2 {
			do(chromedp.SetValue(fmt.Sprintf("%s [name=%s]", form, fields[i]), fields[i+1]))
		}
		do(chromedp.Click(form + " button"))
	}

	do(chromedp.EmulateViewport(390, 800), chromedp.Navigate(a.url))
	says("#tiles .stale", "dark")
	submit("#add-task", "name", "big", "cost", "99ms", "period", "100ms")
	says("#add-task output", "over the capacity")
	submit("#add-task", "name", "servo", "cost", "2ms", "period", "50ms")
	says("#add-task output", "admitted on CPU")
	submit("#add-stream", "name", awkwardName, "source", "h264.mp4")
	says("#add-stream output", "admitted on")
	says("#streams", awkwardName)
	says("#recordings", "Download")
	await(`document.querySelector("#mosaic img").naturalWidth === 1280 && !document.querySelector("b")`)
	await(`document.querySelector("#lanes rect.hard") && document.querySelector("#decoded polyline").points.length > 2 && document.querySelectorAll("meter").length === 3`)
	await(`document.documentElement.scrollWidth <= 390 && document.querySelector("#trouble").hidden`)
	do(chromedp.Click("#streams tr:last-child button"))
	says("#add-stream output", "Removed")
	if s := a.stop(); len(s.Streams) != 1 || len(s.Hard) != 1 {
		t.Errorf("%+v", s)
	}
	says("#trouble", "Not live")
}
