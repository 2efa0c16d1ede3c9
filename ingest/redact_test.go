package ingest_test

import (
	"testing"

	"example.org/mpsd/ingest"
)

func TestRedactHidesThePasswordAndNothingElse(t *testing.T) {
	redactions := map[string]string{
		"rtsp://admin:p@ss/w#rd@cam.local/a":         "rtsp://admin:xxxxx@cam.local/a",
		"rtsp://admin:12/34@cam/a":                   "rtsp://admin:xxxxx@cam/a",
		"rtsp:/admin:typo@cam":                       "rtsp:/admin:xxxxx@cam",
		"rtsp://cam/live?user=a&password=b&ch=1":     "rtsp://cam/live?user=a&password=xxxxx&ch=1",
		"rtsp://127.0.0.1:554/stream@1":              "rtsp://127.0.0.1:554/stream@1",
		"rtsp://admin:pw@127.0.0.1:554/stream@1":     "rtsp://admin:xxxxx@127.0.0.1:554/stream@1",
		"rtsp://first.last:12/34@cam.local/video":    "rtsp://first.last:xxxxx@cam.local/video",
		"srt://cam:9?passphrase=a@b;c&d&mode=caller": "srt://cam:9?passphrase=xxxxx&xxxxx&mode=caller",
		"SRT://u:pw@cam:9?streamid=read:a:u:pw":      "SRT://u:xxxxx@cam:9?streamid=xxxxx",
		"http://u:pw@cam/a?to=me@10.0.0.2/b":         "http://u:xxxxx@cam/a?to=me@10.0.0.2/b",
		"http://u:pw@cam.local:81/a@10.0.0.2/b":      "http://u:xxxxx@cam.local:81/a@10.0.0.2/b",
		"http://cam:81?to=me@b.org":                  "http://cam:81?to=me@b.org",
		"http://cam/a?loginuse=u&loginpas=b&pw=c":    "http://cam/a?loginuse=u&loginpas=xxxxx&pw=xxxxx",
		"clips/a@b.mp4":                              "clips/a@b.mp4",
	}
	for location, want := range redactions {
		if got := ingest.Redact(location); got != want {
			t.Errorf("Redact(%q) = %q, want %q", location, got, want)
		}
	}
}
