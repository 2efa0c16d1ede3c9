package ingest_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"golang.org/x/text/encoding/unicode"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

// start runs a source until the test ends or stop is called.
func start(t *testing.T, location string, opt ingest.Options) (v *viewer, source *ingest.Source, stop func()) {
	t.Helper()
	v = newViewer(t)
	opt.Buffers = v.memory
	source, err := ingest.Open(location, opt)
	testkit.Must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer source.Close()
		if err := source.Run(ctx, v); err != nil {
			t.Error(err)
		}
	}()
	stop = func() {
		cancel()
		<-done
	}
	t.Cleanup(stop)
	return v, source, stop
}

func TestFFmpegSenderWithGoodbye(t *testing.T) {
	for _, host := range []string{"127.0.0.1", "[::1]"} {
		url := fmt.Sprintf("rtp://%s:%d", host, testkit.FreePort(t))
		v, _, stop := start(t, url, ingest.Options{})
		clip := testkit.Clip("mpeg2.ts")
		before := time.Now()
		testkit.FFmpeg(t, "-readrate", "8", "-i", clip, "-c", "copy",
			"-pkt_size", "8000", "-rtpflags", "send_bye", "-f", "rtp", url)
		v.await("the end", func() bool { return v.pauses > 0 })
		stop()
		v.expect(testkit.FrameMD5(t, clip))

		earliest := before.Add(-time.Second)
		latest := time.Now().Add(time.Second)
		if got := v.frames[0].SenderTime; got.Before(earliest) || got.After(latest) {
			t.Errorf("the first frame's SenderTime is %v, want it between %v and %v", got, earliest, latest)
		}
	}
}

func TestGStreamerSenders(t *testing.T) {
	pipelines := map[string]string{
		"h264.mp4":       "qtdemux ! h264parse ! rtph264pay config-interval=-1",
		"h265-slices.ts": "tsdemux ! h265parse ! rtph265pay aggregate-mode=max",
		"mpeg4.mp4":      "qtdemux ! mpeg4videoparse config-interval=-1 ! rtpmp4vpay config-interval=-1",
		"mpeg2.ts":       "tsdemux ! mpegvideoparse ! rtpmpvpay",
		"jpeg.mkv":       "matroskademux ! jpegparse ! rtpjpegpay",
		"h264-slices.ts": "tsparse ! rtpmp2tpay",
	}
	for clip, pipeline := range pipelines {
		t.Run(clip, func(t *testing.T) {
			port := testkit.FreePort(t)
			v, _, stop := start(t, fmt.Sprint("rtp://127.0.0.1:", port), ingest.Options{})
			source := []string{"-q", "filesrc", "location=" + testkit.Clip(clip)}
			rest := strings.Fields(fmt.Sprintf("! %s ! udpsink sync=false host=127.0.0.1 port=%d", pipeline, port))
			cmd := exec.CommandContext(t.Context(), "gst-launch-1.0", slices.Concat(source, rest)...)
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, out)
			}
			stop()
			v.expect(testkit.FrameMD5(t, testkit.Clip(clip)))
		})
	}
}

// inNamespace reports whether the test is in a network namespace that has only loopback. If it is not, inNamespace runs
// the test again in one.
func inNamespace(t *testing.T) bool {
	if os.Getenv("IN_NAMESPACE") != "" {
		return true
	}
	if exec.Command("unshare", "-rn", "true").Run() != nil {
		t.Skip("cannot make a network namespace")
	}
	const script = `
		ip link set lo up multicast on
		ip route add 239.0.0.0/8 dev lo src 127.0.0.1
		IN_NAMESPACE=1 exec "$0" -test.run "^$1\$"`
	cmd := exec.CommandContext(t.Context(), "unshare", "-rn", "sh", "-ec", script, os.Args[0], t.Name())
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return false
}

func TestMulticast(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	first, _, stopFirst := start(t, "rtp://239.1.2.3:5004?interface=lo", ingest.Options{})
	second, _, stopSecond := start(t, "rtp://239.1.2.3:5004", ingest.Options{})
	other, _, stopOther := start(t, "rtp://239.1.2.4:5004", ingest.Options{})
	clip := testkit.Clip("mpeg2.ts")
	testkit.FFmpeg(t, "-readrate", "8", "-i", clip, "-c", "copy", "-f", "rtp", "rtp://239.1.2.3:5004")
	stopFirst()
	stopSecond()
	stopOther()
	first.expect(testkit.FrameMD5(t, clip))
	second.expect(first.checksums)
	other.expect(nil)
}

func TestMulticastWithNoRTP(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	const url = "udp://239.1.2.3:5004"
	v, _, stop := start(t, url, ingest.Options{})
	clip := testkit.Clip("mpeg2.ts")
	testkit.FFmpeg(t, "-readrate", "8", "-i", clip, "-c", "copy", "-f", "mpegts", url)
	stop()
	v.expect(testkit.FrameMD5(t, clip))
}

// dial returns a socket that sends from a loopback address to a port of 127.0.0.1.
func dial(t *testing.T, from string, port int) *net.UDPConn {
	local := &net.UDPAddr{IP: net.ParseIP(from)}
	remote := &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port}
	conn, err := net.DialUDP("udp", local, remote)
	testkit.Must(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func send(t *testing.T, conn net.Conn, datagrams []ingest.Datagram) {
	for _, d := range datagrams {
		_, err := conn.Write(d.Data)
		testkit.Must(t, err)
	}
}

func TestSDPsAsPeopleSaveThem(t *testing.T) {
	r := record(t, "h264.mp4", "-f", "rtp")
	port := testkit.FreePort(t)
	head, tail, _ := strings.Cut(r.sdp, "m=video ")
	_, tail, _ = strings.Cut(tail, " ")
	clean := fmt.Sprintf("%sm=video %d %s", head, port, tail)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	otherCase := strings.NewReplacer(
		"m=video", "M=VIDEO",
		"H264", "h264",
		"a=fmtp", "A=FMTP",
		"sprop", "SPROP",
		"IN IP4", "in ip4",
		"RTP/AVP", "rtp/avp",
	)
	const audio = "m=audio 9 RTP/AVP 96\r\na=rtpmap:96 opus/48000/2\r\n"
	texts := map[string]string{
		"as printed":      clean,
		"byte-order mark": "\ufeff" + clean,
		"UTF-16":          utf16,
		"blank lines":     strings.NewReplacer("\r\n", " \n\n  ").Replace(clean),
		"letter case":     otherCase.Replace(clean),
		"negative origin": strings.Replace(clean, "o=- 0 0", "o=- -1234 -1", 1),
		"audio first":     strings.Replace(clean, "m=video", audio+"m=video", 1),
	}
	for name, text := range texts {
		t.Run(name, func(t *testing.T) {
			v, _, stop := start(t, testkit.WriteFile(t, "caméra 1.SDP", []byte(text)), ingest.Options{})
			send(t, dial(t, "127.0.0.1", port), toDatagrams(t, r.packets, 0))
			stop()
			v.expect(r.want)
		})
	}
}

func TestOnlyTheNamedSenderIsHeardAndAnswered(t *testing.T) {
	intruder := record(t, "mpeg2.ts")
	r := record(t, "h264.mp4")
	port := testkit.FreePort(t)
	v, source, _ := start(t, fmt.Sprintf("rtp://127.0.0.1:%d?sender=127.0.0.2", port), ingest.Options{})
	send(t, dial(t, "127.0.0.1", port), toDatagrams(t, intruder.packets, 0))

	datagrams := slices.Delete(toDatagrams(t, r.packets, 0), 30, 33)
	send(t, dial(t, "127.0.0.2", port), datagrams)
	control, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 2)})
	testkit.Must(t, err)
	defer control.Close()
	report, _ := (&rtcp.SenderReport{SSRC: r.packets[0].SSRC, NTPTime: 0xaaaabbbbccccdddd}).Marshal()
	rtpPort := netip.MustParseAddrPort(fmt.Sprint("127.0.0.1:", port)) // RTCP may share the port of RTP.
	_, err = control.WriteToUDPAddrPort(report, rtpPort)
	testkit.Must(t, err)

	buf := make([]byte, 1500)
	testkit.Must(t, control.SetReadDeadline(time.Now().Add(30*time.Second)))
	n, err := control.Read(buf)
	testkit.Must(t, err)
	packets, err := rtcp.Unmarshal(buf[:n])
	testkit.Must(t, err)
	if len(packets) != 2 {
		t.Fatalf("got %d RTCP packets, want a receiver report and a source description", len(packets))
	}
	got := packets[0].(*rtcp.ReceiverReport).Reports[0]
	if got.TotalLost != 3 || got.LastSenderReport != 0xbbbbcccc {
		t.Errorf("got the report %+v, want 3 lost and the middle of the sender's NTP time", got)
	}
	v.await("the frames", func() bool { return len(v.frames) > 90 })
	if s := source.Stats(); s.Foreign != int64(len(intruder.packets)) || s.Packets != int64(len(datagrams)) {
		t.Errorf("got %+v, want %d foreign packets and %d from the sender", s, len(intruder.packets), len(datagrams))
	}
}

func TestASenderThatOffersItIsAskedForAKeyFrameAfterALoss(t *testing.T) {
	requests := map[string]string{"nack pli": "*rtcp.PictureLossIndication", "ccm fir": "*rtcp.FullIntraRequest"}
	for offer, want := range requests {
		r := record(t, "h264.mp4")
		port := testkit.FreePort(t)
		sdp := fmt.Sprintf("c=IN IP4 127.0.0.1\nm=video %d RTP/AVPF 96\na=rtcp:%[1]d\na=rtcp-fb:96 %[2]s\n",
			port, offer)
		start(t, testkit.WriteFile(t, "a.sdp", []byte(sdp)), ingest.Options{})
		conn := dial(t, "127.0.0.1", port)
		datagrams := toDatagrams(t, r.packets, 0)
		send(t, conn, slices.Delete(datagrams, len(datagrams)-4, len(datagrams)-2))
		// A report from the port of the packets makes the answers come there too.
		report, _ := (&rtcp.SenderReport{SSRC: r.packets[0].SSRC, NTPTime: 1}).Marshal()
		send(t, conn, []ingest.Datagram{{Data: report}})

		buf := make([]byte, 1500)
		testkit.Must(t, conn.SetReadDeadline(time.Now().Add(30*time.Second)))
		n, err := conn.Read(buf)
		testkit.Must(t, err)
		packets, err := rtcp.Unmarshal(buf[:n])
		testkit.Must(t, err)
		request := packets[len(packets)-1]
		if fmt.Sprintf("%T", request) != want || !slices.Contains(request.DestinationSSRC(), r.packets[0].SSRC) {
			t.Errorf("got %v, want a %s", packets, want)
		}
	}
}

func TestKernelDropsAreReportedAsSuch(t *testing.T) {
	port := testkit.FreePort(t)
	source, err := ingest.Open(fmt.Sprint("rtp://127.0.0.1:", port), ingest.Options{})
	testkit.Must(t, err)
	defer source.Close()
	conn := dial(t, "127.0.0.1", port)
	// The source is not running yet, so these 24 MB overflow its socket's buffer.
	send(t, conn, slices.Repeat([]ingest.Datagram{{Data: make([]byte, 60000)}}, 400))

	v := newViewer(t)
	done := make(chan error)
	ctx, cancel := context.WithCancel(t.Context())
	go func() { done <- source.Run(ctx, v) }()
	v.await("the notice", func() bool {
		_, _ = conn.Write([]byte("the count comes with the next datagram"))
		return strings.Contains(v.notices, "net.core.rmem_max")
	})
	cancel()
	testkit.Must(t, <-done)
	if source.Stats().KernelDropped == 0 {
		t.Errorf("got %+v, want some packets dropped by the kernel", source.Stats())
	}
}

func TestOpenNamesTheCause(t *testing.T) {
	busy := fmt.Sprint("rtp://127.0.0.1:", testkit.FreePort(t))
	start(t, busy, ingest.Options{})
	mp4, err := os.ReadFile(testkit.Clip("h264.mp4"))
	testkit.Must(t, err)
	audio := testkit.WriteFile(t, "audio.mka", nil)
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "sine=d=0.1", "-c:a", "flac", audio)
	file := func(name, text string) string { return testkit.WriteFile(t, name, []byte(text)) }
	const (
		vp8SDP   = "v=0\nm=video 9 RTP/AVP 96\na=rtpmap:96 VP8/90000"
		mpeg2SDP = "v=0\nc=IN IP4 127.0.0.1\nm=video 9 RTP/AVP 32\n"
	)
	concatList := "ffconcat version 1.0\nfile '" + testkit.Clip("h264.mp4") + "'\n"
	hlsList := "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n" + testkit.Clip("mpeg2.ts") + "\n"
	tests := []struct{ location, want string }{
		{location: busy, want: "already in use"},
		{location: "rtp://[ff02::7a]:5004", want: "?interface="},
		{location: "rtp://127.0.0.1", want: "rtp://HOST:PORT"},
		{location: "ftp://u:secret@127.0.0.1:1", want: "unknown kind of source"},
		{location: "rtsp://u:secret@", want: "write rtsp://"},
		{location: "missing.mp4", want: "no such file"},
		{location: audio, want: "no video stream"},
		{location: file("cut.mp4", string(mp4[:20000])), want: "truncated"},
		{location: file("a.pcap", "hello, world"), want: "not a pcap"},
		{location: file("a.sdp", vp8SDP), want: `"VP8", which is not supported`},
		{location: file("big.sdp", strings.Repeat("a=x\n", 20000)), want: "limit of 65536 bytes"},
		{location: file("list.mp4", concatList), want: "not a supported media file"},
		{location: file("list.m3u8", hlsList), want: "not a supported media file"},
		{location: file("sdp.txt", mpeg2SDP), want: "not a supported media file"},
	}
	for _, test := range tests {
		_, err := ingest.Open(test.location, ingest.Options{})
		if err == nil || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q and no password", test.location, err, test.want)
		}
	}
}
