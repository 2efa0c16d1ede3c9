package main

import (
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// service is a run with no terminal, whose configuration a test can change.
type service struct {
	*app
	file string
}

func startService(t *testing.T, tables string, args ...string) *service {
	t.Helper()
	file := writeConfig(t, "%s", tables)
	usual := []string{"run", "--config", file, "--http", "127.0.0.1:0", "--json", "s.json", "--duration", "2m"}
	return &service{app: startUnder(t, []string{"setsid"}, append(usual, args...)...).ready(), file: file}
}

// reload replaces the file, and waits until the log has one more line with the text.
func (s *service) reload(tables, text string) {
	s.t.Helper()
	before := strings.Count(s.stderr.String(), text)
	must(s.t, os.WriteFile(s.file, []byte(tables), 0o600))
	must(s.t, s.cmd.Process.Signal(syscall.SIGHUP))
	testkit.Eventually(s.t, text, func() bool { return strings.Count(s.stderr.String(), text) > before })
}

func streamConfig(name, source, more string) string {
	return fmt.Sprintf("[[stream]]\nname = %q\nsource = %q\nloop = true\n%s\n", name, source, more)
}

// talkativeTask returns a task whose program says when it starts and when it ends.
func talkativeTask(name, cost string) string {
	const script = `echo "$0 starts"; while echo >&3 && read x <&3; do :; done; echo "$0 ends"`
	return programTaskConfig(name, cost, "sh", "-c", script, name+" at "+cost)
}

func hasMet(h report.Hard) bool { return h.Jobs > h.Missed }

func TestAReloadChangesOnlyWhatHasChanged(t *testing.T) {
	port := rtpURL(t)
	untouched := talkativeTask("kept", "50ms") + streamConfig("kept", clip("h264.mp4"), "")
	s := startService(t, untouched+talkativeTask("changed", "50ms")+talkativeTask("gone", "50ms")+
		streamConfig("changed", port, "")+streamConfig("gone", rtpURL(t), ""), "--max-age", "0")
	s.expect(201, "POST", "/api/v1/tasks", `{"name": "api", "cost": "1ms", "period": "300ms"}`)
	before := s.awaitStream("kept", decoded(5))

	after := untouched + talkativeTask("changed", "60ms") + talkativeTask("new", "50ms") +
		streamConfig("changed", port, "weight = 2.0") + streamConfig("new", clip("h264.mp4"), "")
	s.reload("interval = '5s'\n"+after, "only a restart applies the change to interval")
	s.awaitLog("reloaded: hard task gone removed, stream gone removed, hard task changed changed, " +
		"hard task new added, stream changed changed, stream new added")
	s.awaitTask("new", hasMet)
	s.awaitTask("changed", func(h report.Hard) bool { return h.Cost == 60 && hasMet(h) })
	s.awaitStream("new", decoded(5))
	s.awaitStream("changed", inState("waiting"))
	s.awaitStream("kept", decoded(before.Decoded+10))
	log := s.stderr.String()
	contains(t, log, "gone at 50ms ends")
	if _, later, _ := strings.Cut(log, "changed at 50ms ends"); !strings.Contains(later, "changed at 60ms starts") {
		t.Error("the new program of the changed task did not start after the old one had ended")
	}

	// A reload also brings back a program that the API has removed.
	s.expect(204, "DELETE", "/api/v1/tasks/new", "")
	s.reload(after, "reloaded: hard task new added")
	s.awaitTask("new", hasMet)

	summary := s.stop()
	checkHardTasksNeverPaused(t, summary, 500*time.Millisecond)
	kept := summary.Streams[0]
	if len(summary.Hard) != 4 || kept.Dropped > kept.DroppedBy["shutdown"] || strings.Count(log, "kept at") != 1 {
		t.Errorf("got the tasks %+v and the stream %+v", summary.Hard, kept)
	}
}

func TestABadFileChangesNothing(t *testing.T) {
	port := rtpURL(t)
	busy, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	defer busy.Close()
	s := startService(t, talkativeTask("servo", "50ms")+streamConfig("gate", port, ""), "--cpus", oneCPU())
	// Each file would also remove the task.
	for cause, tables := range map[string]string{
		`unknown key "hrad"`:    "[[hrad]]",
		"hard task big is not":  "[[hard]]\nname = 'big'\ncost = '99ms'\nperiod = '100ms'",
		"/no/such/program":      programTaskConfig("lost", "1ms", "/no/such/program"),
		"/no/such/file.mp4":     streamConfig("lost", "/no/such/file.mp4", ""),
		"stream gate: UDP port": streamConfig("gate", fmt.Sprint("rtp://", busy.LocalAddr()), ""),
		"stream second":         streamConfig("first", port, "") + streamConfig("second", port, ""),
		"stream twin":           streamConfig("gate", port, "") + streamConfig("twin", port, ""),
	} {
		s.reload(tables, cause)
	}
	summary := s.stop()
	refusals := strings.Count(s.stderr.String(), "is not reloaded, and nothing has changed")
	if refusals != 7 || len(summary.Hard) != 1 || len(summary.Streams) != 1 {
		t.Errorf("after %d refusals: got %+v and %+v", refusals, summary.Hard, summary.Streams)
	}
	checkHardTasksNeverPaused(t, summary, 500*time.Millisecond)
}

func TestAReloadAddsAVisionTaskThatOutlivesACrash(t *testing.T) {
	usePythonClient(t)
	camera := streamConfig("gate", clip("h264.mp4"), "")
	s := startService(t, camera, "--max-age", "0")
	s.awaitStream("gate", decoded(5))
	hasJobs := func(v report.Vision) bool { return v.Jobs > 0 }
	s.reload(camera+habitConfig("first", ""), "vision task first added")
	s.awaitVision("first", hasJobs)
	s.reload(camera+habitConfig("second", ""), "vision task first removed, vision task second added")
	s.awaitVision("second", func(v report.Vision) bool { return v.Jobs > 20 })
	s.reload(camera+habitConfig("second", "weight = 2.0"), "vision task second changed")
	before := s.awaitVision("second", hasJobs)
	if before.Results > before.Jobs+2 {
		t.Errorf("the changed task has kept its results: %+v", before)
	}
	if gate := s.awaitStream("gate", decoded(5)); gate.Dropped > 0 {
		t.Errorf("the stream has lost frames: %+v", gate)
	}

	must(t, syscall.Kill(s.children()[0], syscall.SIGKILL))
	s.awaitSuccessor()
	s.awaitVision("second", func(v report.Vision) bool { return v.Jobs > before.Jobs+10 })
	if summary := s.stop(); len(summary.Vision) != 1 {
		t.Errorf("got the vision tasks %+v, want one", summary.Vision)
	}
}

func TestAReloadChangesTheToken(t *testing.T) {
	await := serviceManager(t)
	s := startService(t, "http_token = 'old'")
	s.reload("http_token = 'new'", "is reloaded")
	await("RELOADING=1")
	await("READY=1")
	s.expect(401, "GET", "/api/v1/streams", "", "Authorization", "Bearer old")
	s.expect(200, "GET", "/api/v1/streams", "", "Authorization", "Bearer new")
	s.stop()
}

func TestAReloadChangesTheStreamsOfACluster(t *testing.T) {
	camera := func(name string) string { return streamConfig(name, "rtsp://127.0.0.1:1/"+name, "") }
	s := startService(t, camera("gone"), "--cluster-listen", fmt.Sprint("127.0.0.1:", testkit.FreePort(t)))
	s.awaitStream("gone", inState("waiting"))
	s.reload(camera("new"), "is reloaded")
	s.awaitStream("new", inState("waiting"))
	testkit.Eventually(t, "one stream", func() bool { return len(get[[]report.Stream](s.app, "streams")) == 1 })
	s.stop()
}

func TestAReloadMendsAServiceWhoseMediaProcessCannotStart(t *testing.T) {
	serviceManager(t)
	servo := talkativeTask("servo", "50ms")
	file := writeConfig(t, "store = '/proc/no/store'\n%s%s", servo, streamConfig("gate", "/no/such/file.mp4", ""))
	a := startUnder(t, []string{"setsid"}, "run", "--config", file, "--http", "127.0.0.1:0", "--json", "s.json")
	a.awaitLog("started again in 400ms")
	s := &service{app: a, file: file}
	s.reload(servo+talkativeTask("new", "50ms")+streamConfig("gate", clip("h264.mp4"), ""), "hard task new added")
	s.ready().awaitStream("gate", decoded(5))
	s.awaitTask("new", hasMet)
	checkHardTasksNeverPaused(t, s.stop(), 500*time.Millisecond)
}

func TestAReloadIsRepeatedIfTheMediaProcessDiesInIt(t *testing.T) {
	await := serviceManager(t)
	s := startService(t, "")
	media := s.children()[0]
	must(t, syscall.Kill(media, syscall.SIGSTOP))
	must(t, os.WriteFile(s.file, []byte(talkativeTask("new", "50ms")), 0o600))
	must(t, s.cmd.Process.Signal(syscall.SIGHUP))
	await("RELOADING=1")
	must(t, syscall.Kill(media, syscall.SIGKILL))
	s.awaitSuccessor()
	s.awaitTask("new", hasMet)
	s.stop()
}
