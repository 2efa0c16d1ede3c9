package ingest

import (
	"slices"
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestNoFlawInAHeaderRefusesAnHTTPCamera(t *testing.T) {
	for _, head := range []string{
		"HTTP/1.0 200 OK\r\nno colon\r\n\r\n",
		"HTTP/1.0 200 OK\r\nServer: no empty line",
		"HTTP/1.1 200\nContent-Length: -1\nTransfer-Encoding: identity\n\n",
		"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 3\r\n\r\n",
	} {
		reply, err := readHTTPReply(strings.NewReader(head + wholePart))
		testkit.Must(t, err)
		testkit.Must(t, reply.check())
		if got, _ := imagesIn(t, reply.body); !slices.Equal(got, []string{testImage}) {
			t.Errorf("%q: got %q", head, got)
		}
	}
}

func TestAnHTTPReplyIsBoundedAndMustBeHTTP(t *testing.T) {
	for text, want := range map[string]string{
		"RTSP/1.0 400 Bad Request\r\n":                         "does not speak HTTP",
		"HTTP/1.0 200 OK\n" + strings.Repeat("A: b\n", 20_000): "over the limit",
		"HTTP/1.0 200 OK\n" + strings.Repeat("A", 100_000):     "over the limit",
	} {
		if _, err := readHTTPReply(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", text, err, want)
		}
	}
}
