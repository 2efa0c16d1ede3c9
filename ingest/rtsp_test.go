package ingest_test

import (
	"crypto/sha256"
	"crypto/tls"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/auth"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

func TestRTSPLogsInAndReconnects(t *testing.T) {
	const password = "p@ss/w#rd"
	methods := map[string]auth.VerifyMethod{"udp": auth.VerifyMethodDigestMD5, "tcp": auth.VerifyMethodBasic}
	for transport, method := range methods {
		t.Run(transport, func(t *testing.T) {
			port := testkit.FreePort(t)
			r := record(t, "h264-slices.ts")
			url := fmt.Sprintf("rtsp://admin:%s@127.0.0.1:%d/cam", password, port)
			v, _, stop := start(t, url, ingest.Options{Transport: transport})
			v.awaitNotice("connection refused")
			for round := range 2 {
				server := testkit.StartRTSP(t, port, password, method)
				<-server.Playing
				for i := range r.packets {
					testkit.Must(t, server.Send(&r.packets[i]))
				}
				v.awaitFrames((round + 1) * len(r.want))
				server.Close()
			}
			stop()
			v.expect(slices.Repeat(r.want, 2))
			if strings.Contains(v.notices, "w#rd") {
				t.Errorf("the password is in %q", v.notices)
			}
		})
	}
}

func TestRTSPOverUDPDoesNotStallOnALoss(t *testing.T) {
	port := testkit.FreePort(t)
	r := record(t, "h264-slices.ts")
	server := testkit.StartRTSP(t, port, "pw", auth.VerifyMethodDigestSHA256)
	v, source, _ := start(t, fmt.Sprintf("rtsp://admin:pw@127.0.0.1:%d/cam", port), ingest.Options{})
	<-server.Playing
	for i := range r.packets {
		if i != len(r.packets)-10 {
			testkit.Must(t, server.Send(&r.packets[i]))
		}
	}
	v.awaitFrames(len(r.want))
	if lost := source.Stats().Lost; lost != 1 {
		t.Errorf("got %d packets lost, want 1", lost)
	}
}

func TestRTSPReportsAWrongPasswordWithoutShowingIt(t *testing.T) {
	port := testkit.FreePort(t)
	testkit.StartRTSP(t, port, "right", auth.VerifyMethodDigestMD5)
	v, _, stop := start(t, fmt.Sprintf("rtsp://admin:hunter2@127.0.0.1:%d/cam", port), ingest.Options{})
	v.awaitNotice("check the user name and password")
	stop()
	if strings.Contains(v.notices, "hunter2") {
		t.Errorf("the password is in %q", v.notices)
	}
}

func TestRTSPSTrustsAPinnedCertificateAlone(t *testing.T) {
	certificate, err := tls.LoadX509KeyPair(testkit.Certificate(t))
	testkit.Must(t, err)
	port := testkit.FreePort(t)
	r := record(t, "h264-slices.ts")
	server := testkit.StartRTSP(t, port, "pw", auth.VerifyMethodBasic, certificate)
	url := fmt.Sprintf("rtsps://admin:pw@127.0.0.1:%d/cam", port)
	fingerprint := fmt.Sprintf("%x", sha256.Sum256(certificate.Certificate[0]))
	refusals := []struct{ fingerprint, wantNotice string }{
		{fingerprint: "", wantNotice: `fingerprint = "` + fingerprint},
		{fingerprint: strings.Repeat("AB:", 32), wantNotice: fingerprint + ", which is not"},
	}
	for _, refusal := range refusals {
		v, _, stop := start(t, url, ingest.Options{Fingerprint: refusal.fingerprint})
		v.awaitNotice(refusal.wantNotice)
		stop()
	}

	v, _, stop := start(t, url, ingest.Options{Fingerprint: fingerprint})
	<-server.Playing
	for i := range r.packets {
		testkit.Must(t, server.Send(&r.packets[i]))
	}
	v.awaitFrames(len(r.want))
	stop()
	v.expect(r.want)
}
