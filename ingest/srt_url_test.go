package ingest

import (
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/testkit"
)

func TestAnSRTURLIsReadAsPeopleTypeIt(t *testing.T) {
	u, err := parseSRTURL("srt://[::1]:9000?streamid=#!::r=cam,m=request&passphrase=a+b@c;d%26e%f&pbkeylen=32&")
	testkit.Must(t, err)
	c := u.config
	if u.listens || u.host != "::1" || c.StreamId != "#!::r=cam,m=request" || c.Passphrase != "a+b@c;d%26e%f" {
		t.Errorf("got %+v", u)
	}
	for location, want := range map[string]bool{
		"srt://:9": true, "srt://0.0.0.0:9": true, "srt://cam:9?mode=listener": true, "srt://cam:9": false,
	} {
		if u, err := parseSRTURL(location); err != nil || u.listens != want {
			t.Errorf("%s: got %+v and the error %v, want listens to be %v", location, u, err, want)
		}
	}
	for _, text := range []string{"200", "200000", "200ms", "0.2s"} {
		if got, err := parseSRTLatency(text); err != nil || got != 200*time.Millisecond {
			t.Errorf("the latency %s gives %v and the error %v", text, got, err)
		}
	}
}

func TestAWrongSRTURLIsExplainedWithoutItsSecret(t *testing.T) {
	for location, want := range map[string]string{
		"srt://cam?passphrase=hush":                "write srt://HOST:PORT",
		"srt://me:hush@cam:9":                      "write srt://HOST:PORT",
		"srt://cam:9?passphrase=hush":              "from 10 to 79 bytes",
		"srt://cam:9?passphrase=0123456789&hush=1": "an option is unknown",
		"srt://cam:9?pasphrase=hush":               "an option is unknown",
		"srt://cam:9?mode=rendezvous":              "caller or listener",
		"srt://cam:9?latency=1m":                   "at most 10s",
	} {
		_, err := Open(location, Options{})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%s: got %v, want %q and no secret", location, err, want)
		}
	}
}

// FuzzURL holds that no URL of a camera makes Open panic, and that the library takes any for SRT that Open has taken.
func FuzzURL(f *testing.F) {
	f.Add("u:p@ss@[::1]:9000/a?b=c")
	f.Add("cam:9?mode=caller&passphrase=0123456789&latency=20&pbkeylen=24&streamid=a&sender=::1")
	f.Fuzz(func(t *testing.T, rest string) {
		_, _ = Open("rtsp://"+rest, Options{}) // These contact nobody before Run.
		_, _ = Open("http://"+rest, Options{})
		_ = Redact("srt://" + rest)
		if u, err := parseSRTURL("srt://" + rest); err == nil {
			testkit.Must(t, u.config.Validate())
		}
	})
}
