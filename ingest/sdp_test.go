package ingest

import (
	"reflect"
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestTheFirstUsableVideoOfAnSDPIsChosen(t *testing.T) {
	got, err := parseSDP(`
		c=IN IP4 127.0.0.1
		m=audio 5000 RTP/AVP 8
		m=video 5002 RTP/AVP 96
		a=rtpmap:96 VP8/90000
		m=video 5004 RTP/AVP 26 96 97 98 99
		c=IN IP4 239.1.2.3/16
		a=rtcp:6000 IN IP4 127.0.0.1
		a=rtpmap:96 H264/1000
		a=fmtp:96 packetization-mode=1; sprop-parameter-sets=ZwE=,not*base64,AAABaAI
		a=rtpmap:97 MP4V-ES
		a=fmtp:97 config=000001b0
		a=rtpmap:98 ulpfec/90000
	`)
	testkit.Must(t, err)
	want := &streamDescription{
		host:     "239.1.2.3",
		port:     5004,
		rtcpPort: 6000,
		payloadFormats: map[uint8]payloadFormat{
			26: {codec: JPEG, clockRate: 90000},
			96: {codec: H264, clockRate: 1000, headers: []byte{0, 0, 1, 0x67, 1, 0, 0, 1, 0x68, 2}},
			97: {codec: MPEG4, clockRate: 90000, headers: []byte{0, 0, 1, 0xb0}},
			99: {clockRate: 90000},
		},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestFlawsInOtherLinesDoNotRefuseAnSDP(t *testing.T) {
	for _, flaw := range []string{
		"o=", "c=IN", "c=SM NTP 1", "m=", "m=audio", "m=audio x y z", "m=meta 99999 RTP/XYZ/1 a", "a=:", "\xff\x00=",
	} {
		got, err := parseSDP(flaw + "\rM = Video 5004/2 rtp/avp 96\ra=RTPMAP: 96  h264/90000\x00")
		if err != nil || got.port != 5004 || got.payloadFormats[96].codec != H264 {
			t.Errorf("after %q, got %+v and the error %v", flaw, got, err)
		}
	}
}

func TestAnUnusableSDPIsRefusedWithItsReason(t *testing.T) {
	const video = "m=video 5004 RTP/AVP 96\n"
	tests := []struct{ sdp, want string }{
		{sdp: "m=audio 5004 RTP/AVP 8", want: "no m=video line"},
		{sdp: "m=video 5004 RTP/AVP 128", want: "no payload type"},
		{sdp: video + "a=rtpmap:96 AV1/90000", want: `"AV1", which is not supported`},
		{sdp: video + "a=fmtp:96 packetization-mode=2", want: "interleaves"},
		{sdp: video + "a=fmtp:96 sprop-max-don-diff=1", want: "interleaves"},
	}
	for _, test := range tests {
		if _, err := parseSDP(test.sdp); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%q: got %v, want an error with %q", test.sdp, err, test.want)
		}
	}
}

func TestOnlyAUnicastPortIsNotShared(t *testing.T) {
	sdpFile := func(host string) string {
		return testkit.WriteFile(t, "a.sdp", []byte("c=IN IP4 "+host+"\nm=video 5004 RTP/AVP 26\n"))
	}
	tests := []struct {
		location   string
		wantLive   bool
		wantShared bool
	}{
		{location: "clip.mp4", wantShared: true},
		{location: "RTSP://camera/live", wantLive: true, wantShared: true},
		{location: "https://camera/live", wantLive: true, wantShared: true},
		{location: "srt://camera:9000", wantLive: true, wantShared: true},
		{location: "srt://:9000", wantLive: true},
		{location: "rtp://239.1.2.3:5004", wantLive: true, wantShared: true},
		{location: "rtp://127.0.0.1:5004", wantLive: true},
		{location: sdpFile("239.1.2.3"), wantLive: true, wantShared: true},
		{location: sdpFile("127.0.0.1"), wantLive: true},
	}
	for _, test := range tests {
		if got := IsLive(test.location); got != test.wantLive {
			t.Errorf("IsLive(%q) = %v, want %v", test.location, got, test.wantLive)
		}
		if got := IsShared(test.location); got != test.wantShared {
			t.Errorf("IsShared(%q) = %v, want %v", test.location, got, test.wantShared)
		}
	}
}

func FuzzTrack(f *testing.F) {
	f.Add("a=control:*\nm=video 9 RTP/SAVP 96 26\nc=IN IP4 239.1.2.3/1\na=rtpmap:96 H264/90000\na=control:v\n" +
		"a=fmtp:96 sprop-parameter-sets=Z0IAHtoCgL4=,aM48gA==;config=00\na=framesize:26 2560-32\na=key-mgmt:mikey AA")
	f.Fuzz(func(t *testing.T, sdp string) {
		track, err := chooseTrack(sdp)
		_, media := splitSDP(sdp)
		_, fileErr := parseSDP(sdp)
		if fileErr == nil && len(media) <= maxTracks && (err != nil || track.doubt != nil) {
			t.Errorf("what is good in a file is refused or doubted from a server: %v", err)
		}
	})
}
