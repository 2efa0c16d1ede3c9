package main

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"image/jpeg"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers/legacy"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

const awkwardName = `-<b>'é"/..;=1`

func TestTheAPIKeepsToItsDescription(t *testing.T) {
	a := serve(t, "--store", "db", "--media-dir", clip(""), "--interval", "200ms")
	doc, err := openapi3.NewLoader().LoadFromData([]byte(a.expect(200, "GET", "/api/v1/openapi.json", "")))
	must(t, err)
	router, err := legacy.NewRouter(doc)
	must(t, err)
	called := map[*openapi3.Operation]bool{}
	check := func(status int, method, path, body string) {
		t.Helper()
		response, text := a.call(method, "/api/v1/"+path, body)
		request, _ := http.NewRequest(method, "/api/v1/"+path, strings.NewReader(body))
		request.Header.Set("Content-Type", "application/json")
		route, parameters, err := router.FindRoute(request)
		must(t, err)
		in := &openapi3filter.RequestValidationInput{Request: request, PathParams: parameters, Route: route, Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc}}
		called[route.Operation] = true
		if status < 400 {
			must(t, openapi3filter.ValidateRequest(t.Context(), in))
		}
		err = openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: in, Status: response.StatusCode, Header: response.Header, Body: io.NopCloser(bytes.NewReader(text)),
		})
		if err != nil || response.StatusCode != status {
			t.Errorf("%s %s: %d %.200s: %v", method, path, response.StatusCode, text, err)
		}
	}

	check(201, "POST", "tasks", `{"name": "alarm", "cost": "1ms", "period": "500ms", "sporadic": true, "memory": "1MiB"}`)
	check(201, "POST", "streams", `{"name": "cam", "source": "object.mp4", "loop": true, "watch": {"trigger": "alarm"}}`)
	check(409, "POST", "streams", `{"name": "cam", "source": "object.mp4"}`)
	check(409, "POST", "tasks", `{"name": "big", "cost": "99ms", "period": "100ms"}`)
	check(400, "GET", "events?from=yesterweek", "")
	check(400, "GET", "events?kind=chnage", "")
	check(404, "GET", "export.mkv", "")
	check(404, "GET", "streams/none", "")
	a.awaitLog("region changed")
	testkit.Eventually(t, "the index", func() bool { return len(get[[]report.Recording](a, "recordings?kind=change")) > 0 })
	event := get[[]report.Event](a, "events")[0]
	for _, path := range []string{
		"status", "nodes", "timeline", "mosaic.jpg", "tiles", "streams", "streams/cam", "tasks", "events?stream=cam&kind=change&from=1m",
		"events/" + event.ID + "/still.jpg", "recordings", "recordings/1", "statistics", "export.mkv?stream=cam", "still.jpg?stream=cam&size=80",
	} {
		check(200, "GET", path, "")
	}
	response, _ := a.call("GET", "/api/v1/recordings/1", "")
	contains(t, response.Header.Get("Content-Disposition"), "filename=cam-20", "Z.mkv")
	check(204, "DELETE", "streams/cam", "")
	check(204, "DELETE", "tasks/alarm", "")
	for path, item := range doc.Paths.Map() {
		for method, operation := range item.Operations() {
			if !called[operation] {
				t.Errorf("%s %s is described, but was not tried", method, path)
			}
		}
	}
	a.stop()
}

func TestTheAPIIsGuarded(t *testing.T) {
	media := t.TempDir()
	must(t, os.Symlink(clip("h264.mp4"), filepath.Join(media, "link.mp4")))
	a := serve(t, "--media-dir", media, "--store", "db")
	post := func(status int, name, source string) {
		body, _ := json.Marshal(map[string]string{"name": name, "source": source})
		a.expect(status, "POST", "/api/v1/streams", string(body))
	}
	for _, source := range []string{clip("h264.mp4"), "link.mp4", "../" + filepath.Base(media) + "/../x", "file:" + clip("h264.mp4")} {
		post(403, "a", source)
	}
	post(400, "a", "file://"+clip("h264.mp4"))
	post(400, "a\nb", rtpURL(t))
	post(413, strings.Repeat("a", 1<<15), "")
	a.expect(400, "POST", "/api/v1/tasks", `{"name": "a", "cost": "1ms", "period": "1s", "command": ["true"]}`)
	contains(t, a.expect(400, "POST", "/api/v1/tasks", `{"name": "a", "cost": 1}`), "with a unit")
	a.expect(403, "GET", "/api/v1/status", "", "Host", "rebound.example")
	a.expect(403, "DELETE", "/api/v1/streams/a", "", "Origin", "http://other.example")
	a.expect(200, "GET", "/healthz", "", "Origin", a.url)

	post(201, awkwardName, fmt.Sprintf("rtsp://admin:hunter2@127.0.0.1:%d/a", testkit.FreePort(t)))
	a.awaitLog("connection refused")
	all := a.expect(200, "GET", "/metrics", "") + a.expect(200, "GET", "/api/v1/status", "")
	contains(t, all, `mpsd_frames_decoded_total{stream="-<b>'é\"/..;=1"} 0`, "admin:xxxxx@")
	a.expect(200, "GET", "/api/v1/streams/"+url.PathEscape(awkwardName), "")
	a.stop()
	if strings.Contains(all+a.stderr.String()+a.stdout.String()+a.read("s.json"), "hunter2") {
		t.Error("a password was shown")
	}
}

// certificate returns the files of a self-signed certificate for loopback.
func TestTokenAndTLS(t *testing.T) {
	cert, key := testkit.Certificate(t)
	t.Setenv("MPSD_HTTP_TOKEN", "sesame")
	a := serve(t, "--http-cert", cert, "--http-key", key)
	pem, err := os.ReadFile(cert)
	must(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(pem)
	a.client = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	for _, path := range []string{"/", "/metrics", "/api/v1/mosaic.jpg"} {
		a.expect(401, "GET", path, "")
		a.expect(401, "GET", path, "", "Authorization", "Bearer sesam")
		a.expect(200, "GET", path, "", "Authorization", "Bearer sesame", "Host", "plant.example")
		a.expect(200, "GET", path, "", "Authorization", "Basic eDpzZXNhbWU=")
	}
	a.expect(200, "GET", "/healthz", "")
	a.stop()
}

func TestTheMosaicMarksStaleTiles(t *testing.T) {
	a := serve(t, "live="+clip("h264.mp4"), "--loop", "dark="+rtpURL(t))
	a.awaitStream("live", decoded(1))
	m, err := jpeg.Decode(strings.NewReader(a.expect(200, "GET", "/api/v1/mosaic.jpg", "")))
	must(t, err)
	isRed := func(x, y int) bool {
		r, g, _, _ := m.At(x, y).RGBA()
		return r > 0xa000 && g < 0x6000
	}
	if m.Bounds().Dx() != 1280 || isRed(1, 200) || !isRed(1278, 200) || !isRed(100, 100) {
		t.Errorf("%v: want the clip's red bar on the left, and a red frame on the right only", m.Bounds())
	}
	a.stop()
}

func TestTheMosaicIsSentOnlyWhenItHasChanged(t *testing.T) {
	const path = "/api/v1/mosaic.jpg"
	a := serve(t, "--media-dir", clip(""), "dark="+rtpURL(t))
	first, _ := a.call("GET", path, "")
	a.expect(304, "GET", path, "", "If-None-Match", first.Header.Get("ETag"))
	a.expect(201, "POST", "/api/v1/streams", `{"name": "live", "source": "h264.mp4", "loop": true}`)
	second, _ := a.call("GET", path, "", "If-None-Match", first.Header.Get("ETag"))
	if second.StatusCode != 200 {
		t.Errorf("with a new tile: %d", second.StatusCode)
	}
	testkit.Eventually(t, "a newer picture", func() bool {
		third, _ := a.call("GET", path, "", "If-None-Match", second.Header.Get("ETag"))
		return third.StatusCode == 200
	})
	a.stop()
}
