package y4m

import (
	"strings"
	"testing"
	"time"

	"example.org/mpsd/client"
	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/testkit"
)

func TestColorSpacesHaveFFmpegsNames(t *testing.T) {
	for format, want := range map[string]string{
		"yuv420p": "420mpeg2", "yuv422p": "422", "yuv411p": "411", "yuv444p12le": "444p12",
		"gray": "mono", "gray10le": "mono10", "gbrp": "", "yuv440p": "", "bgr24": "",
	} {
		if got, ok := ColorSpace(&client.Picture{Format: format}); got != want || ok != (want != "") {
			t.Errorf("%s: got %q, %v, want %q", format, got, ok, want)
		}
	}
}

func TestRowsAreWrittenWithoutTheirPadding(t *testing.T) {
	plane := framebuf.Plane{Data: []byte("ab..cd.."), Stride: 4, Width: 2, Height: 2}
	p := &client.Picture{Width: 2, Height: 2, Format: "gray", Channels: 1, Depth: 8, Planes: []framebuf.Plane{plane}}
	rates := map[time.Duration]string{33333333: "30:1", 33366666: "2997:100", 2 * time.Second: "50:100"}
	for period, rate := range rates {
		var out strings.Builder
		testkit.Must(t, NewWriter(&out, p, period).Write(p))
		want := "YUV4MPEG2 W2 H2 F" + rate + " Ip A0:0 Cmono XCOLORRANGE=LIMITED\nFRAME\nabcd"
		if out.String() != want {
			t.Errorf("got %q, want %q", &out, want)
		}
	}
}
