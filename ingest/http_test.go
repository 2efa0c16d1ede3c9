package ingest_test

import (
	"crypto/sha256"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/icholy/digest"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

func TestFFmpegServesMultipartJPEG(t *testing.T) {
	url := fmt.Sprintf("http://127.0.0.1:%d/video", testkit.FreePort(t))
	v, _, stop := start(t, url, ingest.Options{})
	v.awaitNotice("connection refused")
	clip := testkit.Clip("jpeg.mkv")
	want := testkit.FrameMD5(t, clip)
	for round := range 2 {
		testkit.FFmpeg(t, "-readrate", "16", "-i", clip, "-c", "copy", "-f", "mpjpeg", "-listen", "1", url)
		v.await("the end", func() bool { return v.pauses == round+1 })
	}
	stop()
	v.expect(slices.Repeat(want, 2))
}

// serveJPEG returns a handler that sends a clip as multipart JPEG, and then holds the connection open.
func serveJPEG(t *testing.T) (handler http.HandlerFunc, want []string) {
	clip := testkit.Clip("jpeg.mkv")
	body := testkit.FFmpeg(t, "-i", clip, "-c", "copy", "-f", "mpjpeg", "-")
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "multipart/x-mixed-replace; boundary=--wrong")
		_, _ = fmt.Fprint(w, body)
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	}, testkit.FrameMD5(t, clip)
}

// serveHTTP starts a server on a loopback address, and returns its URL.
func serveHTTP(t *testing.T, host string, handler http.HandlerFunc) string {
	listener, err := net.Listen("tcp", host+":0")
	testkit.Must(t, err)
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: handler}}
	server.Start()
	t.Cleanup(server.Close)
	return server.URL
}

func withLogin(url string) string { return strings.Replace(url, "//", "//admin:p#ss/w@rd@", 1) }

func TestHTTPSLogsInWithDigestAndTrustsAPinnedCertificate(t *testing.T) {
	images, want := serveJPEG(t)
	challenge := &digest.Challenge{Realm: "cam", Nonce: "n", QOP: []string{"auth"}}
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if got, err := digest.ParseCredentials(r.Header.Get("Authorization")); err == nil {
			right, _ := digest.Digest(challenge, digest.Options{
				Method: "GET", URI: "/video?a=b", Username: "admin", Password: "p#ss/w@rd", Cnonce: got.Cnonce,
			})
			if got.Response == right.Response {
				images(w, r)
				return
			}
		}
		w.Header().Set("WWW-Authenticate", challenge.String())
		w.WriteHeader(http.StatusUnauthorized)
	}))
	t.Cleanup(server.Close)
	fingerprint := fmt.Sprintf("%x", sha256.Sum256(server.Certificate().Raw))
	v, _, stop := start(t, withLogin(server.URL)+"/video?a=b", ingest.Options{Fingerprint: fingerprint})
	v.awaitFrames(len(want))
	stop()
	v.expect(want)
}

func TestHTTPSendsNoLoginToAnotherHost(t *testing.T) {
	for host, wantNotice := range map[string]string{
		"127.0.0.1": "401 Unauthorized: check the user name and password",
		"127.0.0.2": "a login is never sent to another host",
	} {
		var gotLogin atomic.Bool
		target := serveHTTP(t, host, func(w http.ResponseWriter, r *http.Request) {
			if _, _, ok := r.BasicAuth(); ok {
				gotLogin.Store(true)
			}
			w.Header().Set("WWW-Authenticate", "Basic")
			w.WriteHeader(http.StatusUnauthorized)
		})
		lobby := serveHTTP(t, "127.0.0.1", http.RedirectHandler(target, http.StatusFound).ServeHTTP)
		v, _, stop := start(t, withLogin(lobby), ingest.Options{})
		v.awaitNotice(wantNotice)
		stop()
		if gotLogin.Load() != (host == "127.0.0.1") || strings.Contains(v.notices, "w@rd") {
			t.Errorf("%s got a login: %v; the notices are %q", host, gotLogin.Load(), v.notices)
		}
	}
}

func TestHTTPNamesWhyAURLCannotBePlayed(t *testing.T) {
	reply := func(body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprint(w, body) }
	}
	for want, handler := range map[string]http.HandlerFunc{
		"404 Not Found: check the path": http.NotFound,
		"a single picture":              reply("\xff\xd8\xff"),
		`it is "text/html`:              reply("<html>"),
		"there is no JPEG image":        reply(strings.Repeat("\x00", 2<<20)),
		"more than the limit of 5":      http.RedirectHandler("/again", http.StatusFound).ServeHTTP,
	} {
		v, _, stop := start(t, serveHTTP(t, "127.0.0.1", handler), ingest.Options{})
		v.awaitNotice(want)
		stop()
	}
}

func TestHTTPReconnectsWhenTheImagesStop(t *testing.T) {
	t.Parallel()
	images, want := serveJPEG(t)
	v, _, stop := start(t, serveHTTP(t, "127.0.0.1", images), ingest.Options{})
	v.awaitNotice("no video has come for 10s")
	v.awaitFrames(2 * len(want))
	stop()
	v.expect(slices.Repeat(want, 2))
}
