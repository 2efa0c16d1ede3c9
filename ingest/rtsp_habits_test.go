package ingest_test

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/pion/rtcp"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/internal/testkit/mockcam"
)

func startCamera(t *testing.T, host string, habit mockcam.Habit) *mockcam.Camera {
	camera, err := mockcam.Start(host, habit)
	testkit.Must(t, err)
	t.Cleanup(camera.Close)
	return camera
}

func awaitSession(t *testing.T, camera *mockcam.Camera) *mockcam.Session {
	t.Helper()
	testkit.Eventually(t, "PLAY", func() bool { return len(camera.Sessions) > 0 })
	return <-camera.Sessions
}

func interleave(t *testing.T, s *mockcam.Session, channel int, datagrams []ingest.Datagram) {
	for _, d := range datagrams {
		testkit.Must(t, s.Interleave(channel, d.Data))
	}
}

// sendFrom sends datagrams from a loopback address.
func sendFrom(t *testing.T, host string, to netip.AddrPort, datagrams []ingest.Datagram) {
	conn, err := net.DialUDP("udp", &net.UDPAddr{IP: net.ParseIP(host)}, net.UDPAddrFromAddrPort(to))
	testkit.Must(t, err)
	defer conn.Close()
	send(t, conn, datagrams)
}

// onMethod returns a habit that alters the replies to one method.
func onMethod(method base.Method, alter func(*base.Response)) mockcam.Habit {
	return func(request *base.Request, reply *base.Response) {
		if request.Method == method {
			alter(reply)
		}
	}
}

func withTransport(header string) mockcam.Habit {
	return onMethod(base.Setup, func(reply *base.Response) { reply.Header["Transport"] = base.HeaderValue{header} })
}

func withSDP(sdp string) mockcam.Habit {
	return onMethod(base.Describe, func(reply *base.Response) { reply.Body = []byte(sdp) })
}

// refusing returns a habit that refuses each transport whose header has the given text.
func refusing(text string, status base.StatusCode) mockcam.Habit {
	return func(request *base.Request, reply *base.Response) {
		if strings.Contains(strings.Join(request.Header["Transport"], ""), text) {
			reply.StatusCode = status
		}
	}
}

func TestRTSPPlaysCamerasThatBendTheRules(t *testing.T) {
	r := record(t, "h264.mp4", "-f", "rtp") // Its parameter sets are only in the SDP.
	_, fmtp, _ := strings.Cut(r.sdp, "a=fmtp:")
	video := "m=video 0 RTP/AVP 96\na=fmtp:" + fmtp
	const flawedTracks = "m=audio x\na=fmtp:9\nm=video 0 RTP/AVP 98\na=rtpmap:98 VP8\n"
	tests := map[string]struct {
		sdp     string
		habit   mockcam.Habit
		channel int
	}{
		"no name for the codec":   {sdp: video},
		"an unknown name":         {sdp: video + "a=rtpmap:96 AVC1/90000"},
		"a wrong mode":            {sdp: strings.Replace(video, "mode=1", "mode=2", 1)},
		"flawed tracks around it": {sdp: flawedTracks + video + "m=\n"},
		"an inactive track first": {sdp: "m=video 0 RTP/AVP 96\na=inactive\n" + video},
		"video by another name":   {sdp: strings.Replace(video, "video", "data", 1) + "a=rtpmap:96 H264"},
		"UDP refused with 500":    {sdp: video, habit: refusing("client_port", base.StatusInternalServerError)},
		"TCP in place of UDP":     {sdp: video, habit: withTransport("RTP/AVP/TCP;interleaved=2-3"), channel: 2},
		"a channel never named":   {sdp: video, habit: withTransport("RTP/AVP/TCP"), channel: 6},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			camera := startCamera(t, "127.0.0.1", func(request *base.Request, reply *base.Response) {
				withSDP(test.sdp)(request, reply)
				if test.habit != nil {
					test.habit(request, reply)
				}
			})
			v, _, stop := start(t, camera.URL, ingest.Options{})
			interleave(t, awaitSession(t, camera), test.channel, toDatagrams(t, r.packets, 0))
			v.awaitFrames(len(r.want))
			stop()
			v.expect(r.want)
		})
	}
}

func TestRTSPSetsUpEveryTrackOfACameraThatInsists(t *testing.T) {
	r := record(t, "h264.mp4")
	var transports []string
	camera := startCamera(t, "127.0.0.1", func(request *base.Request, reply *base.Response) {
		withSDP(mockcam.SDP+"m=audio 0 RTP/AVP 8\na=control:audio\n")(request, reply)
		transports = append(transports, request.Header["Transport"]...)
		if request.Method == base.Play && !slices.Contains(transports, "RTP/AVP/TCP;unicast;interleaved=2-3") {
			reply.StatusCode = base.StatusMethodNotValidInThisState
		}
	})
	v, _, stop := start(t, camera.URL, ingest.Options{Transport: "tcp"})
	interleave(t, awaitSession(t, camera), 0, toDatagrams(t, r.packets, 0))
	v.awaitFrames(len(r.want))
	stop()
	v.expect(r.want)
}

func TestRTSPCountsWhatItRejectsOverTCP(t *testing.T) {
	r := record(t, "h264.mp4")
	datagrams := toDatagrams(t, r.packets, 0)
	camera := startCamera(t, "::1", nil)
	v, source, stop := start(t, camera.URL, ingest.Options{Transport: "tcp"})
	s := awaitSession(t, camera)
	interleave(t, s, 0, datagrams[:30])
	v.await("a frame", func() bool { return len(v.frames) > 0 })
	interleave(t, s, 0, datagrams[30:40])
	interleave(t, s, 2, datagrams[:3])
	testkit.Must(t, s.Interleave(0, []byte("not RTP")))
	_, err := s.TCP.Write([]byte("\x00stray bytes"))
	testkit.Must(t, err)
	interleave(t, s, 0, datagrams[40:])
	v.awaitFrames(len(r.want))
	stop()
	v.expect(r.want)
	if got := source.Stats(); got.Foreign != 3 || got.Malformed != 2 || got.Packets != int64(len(datagrams)) {
		t.Errorf("got %+v, want 3 foreign and 2 malformed", got)
	}
}

func TestRTSPHearsOnlyTheServerAndTheSourceThatItNames(t *testing.T) {
	r := record(t, "h264.mp4")
	datagrams := toDatagrams(t, r.packets, 0)
	for _, sender := range []string{"127.0.0.1", "127.0.0.2"} {
		camera := startCamera(t, "127.0.0.1", withTransport("RTP/AVP;source=127.0.0.2"))
		v, source, stop := start(t, camera.URL, ingest.Options{Transport: "udp"})
		s := awaitSession(t, camera)
		sendFrom(t, "127.0.0.3", s.UDP, datagrams[:5])
		sendFrom(t, sender, s.UDP, datagrams)
		stop()
		v.expect(r.want)
		if got := source.Stats().Foreign; got != 5 {
			t.Errorf("got %d foreign packets, want 5", got)
		}
	}
}

func TestRTSPIsReceivedByTheSharedPollerAlone(t *testing.T) {
	poller, err := ingest.NewPoller()
	testkit.Must(t, err)
	defer poller.Close()
	ctx, stopPolling := context.WithCancel(t.Context())
	var frames atomic.Int64
	var v atomic.Pointer[viewer]
	done := make(chan error)
	go func() {
		done <- poller.Run(ctx, func() {
			if v := v.Load(); v != nil {
				frames.Store(int64(len(v.frames))) // With no lock, the race detector would see any other writer.
			}
		})
	}()

	r := record(t, "h264.mp4")
	camera := startCamera(t, "127.0.0.1", nil)
	viewer, source, stop := start(t, camera.URL, ingest.Options{Poller: poller, Transport: "tcp"})
	v.Store(viewer)
	s := awaitSession(t, camera)
	interleave(t, s, 0, toDatagrams(t, r.packets, 0))
	testkit.Eventually(t, "the frames", func() bool { return frames.Load() == int64(len(r.want)) })
	stopPolling()
	testkit.Must(t, <-done)

	before := source.Stats().Packets
	interleave(t, s, 0, toDatagrams(t, r.packets[:1], uint16(len(r.packets))))
	if got := source.Stats().Packets; got != before {
		t.Errorf("%d packets were received with the poller stopped", got-before)
	}
	stop()
}

func TestRTSPTurnsToTCPWhenUDPIsSilentAndStaysThere(t *testing.T) {
	r := record(t, "h264.mp4")
	t.Parallel()
	camera := startCamera(t, "127.0.0.1", nil)
	v, _, _ := start(t, camera.URL, ingest.Options{})
	if s := awaitSession(t, camera); !s.UDP.IsValid() {
		t.Error("the first offer was not UDP")
	}
	v.awaitNotice("so TCP is next")
	for round := range 2 {
		s := awaitSession(t, camera)
		if s.UDP.IsValid() {
			t.Fatalf("round %d offers UDP again", round)
		}
		interleave(t, s, 0, toDatagrams(t, r.packets, 0))
		v.awaitFrames((round + 1) * len(r.want))
		testkit.Must(t, s.TCP.Close())
	}
}

func TestRTSPReconnectsWhenOnlyRTCPGoesOn(t *testing.T) {
	r := record(t, "h264.mp4")
	t.Parallel()
	var teardowns atomic.Int64
	camera := startCamera(t, "127.0.0.1", onMethod(base.Teardown, func(*base.Response) { teardowns.Add(1) }))
	v, _, stop := start(t, camera.URL, ingest.Options{Transport: "tcp"})
	first := awaitSession(t, camera)
	interleave(t, first, 0, toDatagrams(t, r.packets, 0))
	report, _ := (&rtcp.SenderReport{SSRC: r.packets[0].SSRC, NTPTime: 1}).Marshal()
	testkit.Eventually(t, "the end of the first session", func() bool { return first.Interleave(1, report) != nil })
	v.awaitNotice("no video has come for " + (10 * time.Second).String())

	interleave(t, awaitSession(t, camera), 0, toDatagrams(t, r.packets, 0))
	v.awaitFrames(2 * len(r.want))
	stop()
	v.expect(slices.Repeat(r.want, 2))
	if got := teardowns.Load(); got != 2 {
		t.Errorf("got %d TEARDOWNs, want one for each session", got)
	}
}

func redirectingTo(location func() string) mockcam.Habit {
	return func(_ *base.Request, reply *base.Response) {
		reply.StatusCode = base.StatusFound
		reply.Header["Location"] = base.HeaderValue{location()}
	}
}

func TestRTSPBoundsRedirects(t *testing.T) {
	camera := startCamera(t, "127.0.0.1", redirectingTo(func() string { return "/again" }))
	v, _, _ := start(t, camera.URL, ingest.Options{})
	v.awaitNotice("redirects more than the limit of 5 times")
}

func TestRTSPSendsNoLoginToAnotherHost(t *testing.T) {
	for host, wantLogin := range map[string]bool{"127.0.0.1": true, "127.0.0.2": false} {
		var gotLogin atomic.Bool
		target := startCamera(t, host, func(request *base.Request, reply *base.Response) {
			if request.Header["Authorization"] != nil {
				gotLogin.Store(true)
				return
			}
			reply.StatusCode = base.StatusUnauthorized
			reply.Header["WWW-Authenticate"] = base.HeaderValue{"Basic"}
		})
		lobby := startCamera(t, "127.0.0.1", redirectingTo(func() string { return target.URL }))
		v, _, stop := start(t, strings.Replace(lobby.URL, "//", "//admin:pw@", 1), ingest.Options{})
		if wantLogin {
			awaitSession(t, target)
		} else {
			v.awaitNotice("a login is never sent to another host")
		}
		stop()
		if gotLogin.Load() != wantLogin {
			t.Errorf("%s got a login: %v, want %v", host, gotLogin.Load(), wantLogin)
		}
	}
}

func TestRTSPNamesWhyACameraCannotBePlayed(t *testing.T) {
	const video = "m=video 0 RTP/AVP 96\n"
	for want, habit := range map[string]mockcam.Habit{
		"describes no video":                               withSDP("m=audio 0 RTP/AVP 8"),
		`the video is "AV1", which is not supported`:       withSDP(video + "a=rtpmap:96 AV1/90000"),
		"decoding order numbers":                           withSDP(video + "a=fmtp:96 sprop-max-don-diff=2"),
		"answers SETUP with 404 Not Found: check the path": refusing("RTP", base.StatusNotFound),
		"names no group and port":                          withTransport("RTP/AVP;multicast"),
	} {
		v, _, stop := start(t, startCamera(t, "127.0.0.1", habit).URL, ingest.Options{})
		v.awaitNotice(want)
		stop()
	}
}

func TestRTSPFallsBackToMulticast(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := record(t, "h264.mp4")
	camera := startCamera(t, "127.0.0.1", func(request *base.Request, reply *base.Response) {
		withTransport("RTP/AVP;multicast;destination=239.1.2.3;port=5004-5005")(request, reply)
		refusing("unicast", base.StatusUnsupportedTransport)(request, reply)
	})
	v, _, stop := start(t, camera.URL, ingest.Options{})
	awaitSession(t, camera)
	sendFrom(t, "127.0.0.1", netip.MustParseAddrPort("239.1.2.3:5004"), toDatagrams(t, r.packets, 0))
	v.awaitFrames(len(r.want))
	stop()
	v.expect(r.want)
}
