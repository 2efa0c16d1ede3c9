package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"example.org/mpsd/internal/testkit/browser"
)

// dashboardTab drives the dashboard in a browser as a user would.
type dashboardTab struct {
	t   *testing.T
	ctx context.Context
}

func (d dashboardTab) do(actions ...chromedp.Action[chromedp.Void]) {
	d.t.Helper()
	must(d.t, chromedp.Do(d.ctx, actions...))
}

// await waits until the JavaScript expressions are all true at once.
func (d dashboardTab) await(conditions ...string) {
	d.t.Helper()
	script := "Boolean(" + strings.Join(conditions, " && ") + ")"
	poll := chromedp.Poll[bool](script, chromedp.WithPollingInterval(50*time.Millisecond))
	if _, err := chromedp.Run(d.ctx, poll); err != nil {
		d.t.Fatalf("waiting for %s: %v", script, err)
	}
}

// awaitText waits until the element that a selector names holds the text.
func (d dashboardTab) awaitText(selector, text string) {
	d.t.Helper()
	d.await(fmt.Sprintf("document.querySelector(%q)?.textContent.includes(%q)", selector, text))
}

// submit fills in a form from pairs of field names and values, and clicks its button.
func (d dashboardTab) submit(form string, fields ...string) {
	d.t.Helper()
	for field := range slices.Chunk(fields, 2) {
		d.do(chromedp.SetValue(fmt.Sprintf("%s [name=%s]", form, field[0]), field[1]))
	}
	d.do(chromedp.Click(form + " button"))
}

func TestDashboardInChromium(t *testing.T) {
	const phoneWidth = 390
	a := serve(t, "--store", "db", "--media-dir", clip(""), "--interval", "300ms",
		"gate="+rtpURL(t), "--config", writeConfig(t, "%s", visionConfig(awkwardName, "", "sh", "-c", "cat <&3")))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	ctx, stop := browser.New(ctx)
	defer stop()
	tab := dashboardTab{t: t, ctx: ctx}

	tab.do(chromedp.EmulateViewport(phoneWidth, 800), chromedp.Navigate(a.url))
	tab.awaitText("#tiles .stale", "gate")
	tab.awaitText("#vision", awkwardName+"starting")

	tab.submit("#add-task", "name", "big", "cost", "99ms", "period", "100ms")
	tab.awaitText("#add-task output", "over the capacity")
	tab.submit("#add-task", "name", "servo", "cost", "2ms", "period", "50ms")
	tab.awaitText("#add-task output", "admitted on CPU")
	tab.submit("#add-stream", "name", awkwardName, "source", "h264.mp4")
	tab.awaitText("#add-stream output", "admitted on")
	tab.awaitText("#streams", awkwardName)
	tab.awaitText("#recordings", "Download")

	tab.await(
		`document.querySelector("#mosaic img").naturalWidth === 1280`,
		`!document.querySelector("b")`, // The <b> in the stream's name must not become an element.
	)
	tab.await(
		`document.querySelector("#lanes rect.hard")`,
		`document.querySelector("#decoded polyline").points.length > 2`,
		`document.querySelectorAll("meter").length === 3`,
	)
	tab.await(
		fmt.Sprint("document.documentElement.scrollWidth <= ", phoneWidth),
		`document.querySelector("#trouble").hidden`,
	)

	tab.do(chromedp.Click("#streams tr:last-child button"))
	tab.awaitText("#add-stream output", "Removed")
	if s := a.stop(); len(s.Streams) != 1 || len(s.Hard) != 1 {
		t.Errorf("got the streams %+v and the tasks %+v, want one of each", s.Streams, s.Hard)
	}
	tab.awaitText("#trouble", "Not live")
}
