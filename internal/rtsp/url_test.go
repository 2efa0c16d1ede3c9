package rtsp

import (
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func mustParse(t testing.TB, text string) URL {
	t.Helper()
	u, err := ParseURL(text)
	testkit.Must(t, err)
	return u
}

func TestAURLKeepsItsPathAsItWasTyped(t *testing.T) {
	tests := []struct{ text, want, wantAddress string }{
		{"RTSP://u:p@cam", "rtsp://cam", "cam:554"},
		{"rtsps://[::1]/a#1/100%?x=|", "rtsps://[::1]/a#1/100%?x=|", "[::1]:322"},
		{"rtsp://cam:8554?a b\r\né", "rtsp://cam:8554?a%20b%0D%0A%C3%A9", "cam:8554"},
	}
	for _, test := range tests {
		if u := mustParse(t, test.text); u.String() != test.want || u.Address() != test.wantAddress {
			t.Errorf("%q gives %s at %s, want %s at %s", test.text, u, u.Address(), test.want, test.wantAddress)
		}
	}
}

func TestATracksURLIsFoundFromWhateverTheServerGives(t *testing.T) {
	tests := []struct{ contentBase, sessionControl, control, want string }{
		{control: "v", want: "rtsp://cam/live?n=1/v"},
		{control: "*", want: "rtsp://cam/live?n=1"},
		{control: "v?from=rtsp://x/y", want: "rtsp://cam/live?n=1/v?from=rtsp://x/y"},
		{control: "rtsp://0.0.0.0/b/v", want: "rtsp://cam/b/v"},
		{control: "rtsp:///b/v", want: "rtsp://cam/b/v"},
		{contentBase: "rtsp://10.0.0.9/b/", sessionControl: "*", control: "c#1/v", want: "rtsp://10.0.0.9/b/c#1/v"},
		{contentBase: "rtsp://cam/b", control: "?v", want: "rtsp://cam/b?v"},
		{contentBase: "/b/", control: "v", want: "rtsp://cam/b/v"},
		{contentBase: "cam:554/b/", control: "v", want: "rtsp://cam:554/b/v"},
		{contentBase: "10.0.0.9/b/", control: "v", want: "rtsp://10.0.0.9/b/v"},
		{contentBase: "b.sdp/", sessionControl: "b", control: "v", want: "rtsp://cam/live?n=1/v"},
		{contentBase: "rtsp://cam/b/", sessionControl: "rtsp://cam/s", control: "v", want: "rtsp://cam/s/v"},
	}
	u := mustParse(t, "rtsp://u:p@cam/live?n=1")
	for _, test := range tests {
		if got := u.base(test.contentBase, test.sessionControl).track(test.control); got.String() != test.want {
			t.Errorf("%+v: got %s", test, got)
		}
	}
}

func TestALoginFollowsARedirectOnlyToTheSameHost(t *testing.T) {
	u := mustParse(t, "rtsps://u:p@cam/a")
	for location, wantUser := range map[string]string{
		"/b":                  "u:p",
		"rtsps://CAM:9/b":     "u:p",
		"rtsps://cam.other/b": "",
		"rtsps://cam@other/b": "cam",
	} {
		to, err := u.redirected(location)
		if err != nil || to.User().String() != wantUser || !strings.HasSuffix(to.String(), "/b") {
			t.Errorf("%s: got %s as %q and the error %v, want the user %q", location, to, to.User(), err, wantUser)
		}
	}
	for _, location := range []string{"", "rtsp://cam/b", "https://cam/b"} {
		if to, err := u.redirected(location); err == nil {
			t.Errorf("%q leads to %s, want an error", location, to)
		}
	}
}
