package rtsp

import (
	"net/netip"
	"testing"
)

func TestATransportHeaderGivesWhatItCan(t *testing.T) {
	usual := Pair{RTP: 0, RTCP: 1}
	for header, want := range map[string]Transport{
		"": {Carrier: UDP, Channels: usual},
		"RTP/AVP;unicast;destination=10.0.0.1;Server_Port=6970,ssrc=xyz; source=cam;mode=\"PLAY\";": {
			Carrier: UDP, Channels: usual, Source: "cam", ServerPorts: Pair{RTP: 6970, RTCP: 6971},
		},
		"RTP/AVP;server_port=70000-70001": {Carrier: UDP, Channels: usual},
		"rtp/avp/tcp":                     {Carrier: TCP, Channels: usual},
		"RTP/AVP;interleaved=4-7":         {Carrier: UDP, Channels: Pair{RTP: 4, RTCP: 7}},
		"RTP/AVP;destination=239.1.2.3;port=5004-5005": {
			Carrier:    Multicast,
			Channels:   usual,
			Group:      netip.MustParseAddr("239.1.2.3"),
			GroupPorts: Pair{RTP: 5004, RTCP: 5005},
		},
	} {
		if got := parseTransport(header, Offer{Carrier: UDP}); got != want {
			t.Errorf("%q: got %+v, want %+v", header, got, want)
		}
	}
}
