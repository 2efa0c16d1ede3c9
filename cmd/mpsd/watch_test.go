package main

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestVideoTriggersControl(t *testing.T) {
	var streams strings.Builder
	for name, s := range map[string][2]string{
		"object": {"object.mp4", "trigger = 'alarm'"}, "noise": {"noise.mp4", "trigger = 'alarm'"}, "elsewhere": {"object.mp4", "region = [0, 0.5, 0.5, 0.5]"},
		"off": {"object.mp4", "change = false"},
	} {
		fmt.Fprintf(&streams, "[[stream]]\nname = %q\nsource = %q\n[stream.watch]\n%s\n", name, clip(s[0]), s[1])
	}
	url := rtpURL(t)
	a := serve(t, "--store", "db", "--max-age", "0", "--config", writeConfig(t,
		"[[hard]]\nname = 'alarm'\ncost = '2ms'\nperiod = '1s'\nsporadic = true\n%s[[stream]]\nname = 'cable'\nsource = %q\nwatch = {signal_loss = '1s'}", &streams, url))
	testkit.FFmpeg(t, "-readrate", "8", "-i", clip("jpeg.mkv"), "-c", "copy", "-f", "rtp", url)
	a.awaitLog("cable: no frame for")
	a.awaitStream("noise", inState("ended"))
	s := a.stop()
	changes, losses := search(t, a.path("db"), "--event", "change"), search(t, a.path("db"), "--event", "signal_loss")
	if len(changes.Events) != 1 || len(changes.Recordings) != 1 || len(losses.Events) != 1 || len(losses.Recordings) != 1 {
		t.Fatalf("%+v %+v", changes, losses)
	}
	if e := changes.Events[0]; e.Stream != "object" || e.Timestamp != 30*3600 || e.Reaction < 2 || !e.HasStill || s.Hard[0].Jobs != 1 || s.Hard[0].MaxReaction != e.Reaction {
		t.Errorf("%+v %+v", e, s.Hard)
	}
}

func TestSignalLossOutlivesTheMediaProcess(t *testing.T) {
	url := rtpURL(t)
	a := serve(t, "--config", writeConfig(t, "[[stream]]\nname = 'cable'\nsource = %q\nwatch = {signal_loss = '3s'}", url))
	testkit.FFmpeg(t, "-readrate", "8", "-i", clip("jpeg.mkv"), "-c", "copy", "-f", "rtp", url)
	must(t, syscall.Kill(a.children()[0], syscall.SIGKILL))
	a.awaitLog("cable: no frame for 3s")
	a.stop()
}

func TestAnAlarmIsNeverDisarmedInSilence(t *testing.T) {
	dir := t.TempDir()
	a := serve(t, "--store", dir, "--media-dir", clip(""))
	a.expect(201, "POST", "/api/v1/tasks", `{"name": "alarm", "cost": "1ms", "period": "1s", "sporadic": true}`)
	a.expect(201, "POST", "/api/v1/streams", `{"name": "cam", "source": "object.mp4", "watch": {"trigger": "alarm"}}`)
	contains(t, a.expect(409, "DELETE", "/api/v1/tasks/alarm", ""), "stream cam triggers it")
	a.stop()

	a = serve(t, "--store", dir) // with no media folder, the stream cannot come back
	contains(t, a.awaitStream("cam", inState("failed")).Error, "--media-dir")
	a.expect(204, "DELETE", "/api/v1/streams/cam", "")
	a.expect(204, "DELETE", "/api/v1/tasks/alarm", "")
	a.expect(404, "DELETE", "/api/v1/tasks/alarm", "")
	a.stop()
}
