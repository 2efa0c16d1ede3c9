package main

import (
	"fmt"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// awaitSuccessor waits for the second media process that starts.
func (a *app) awaitSuccessor() {
	a.t.Helper()
	testkit.Eventually(a.t, "a new dashboard", func() bool { return len(dashboardLine.FindAllString(a.stderr.String(), -1)) == 2 })
	a.url = dashboardLine.FindAllStringSubmatch(a.stderr.String(), -1)[1][1]
}

func TestHardTasksOutliveTheMediaProcess(t *testing.T) {
	a := serve(t, "cam="+clip("h264.mp4"), "--loop", "--hard", "1ms/300ms")
	a.expect(201, "POST", "/api/v1/tasks", `{"name": "late", "cost": "1ms", "period": "300ms"}`)
	before := a.awaitStream("cam", decoded(5))
	must(t, syscall.Kill(a.children()[0], syscall.SIGKILL))
	a.awaitSuccessor()
	a.awaitStream("cam", decoded(before.Decoded+20))
	s := a.stop()
	if s.Restarts != 1 || len(s.Hard) != 2 || s.HardMissed() > 0 || float64(s.Hard[0].Jobs) < s.Duration/300-1 {
		t.Errorf("%d restarts, %+v in %v ms", s.Restarts, s.Hard, s.Duration)
	}
}

func TestHardTasksOutliveAMediaProcessThatCannotStart(t *testing.T) {
	cert, key := testkit.Certificate(t)
	a := serve(t, "--hard", "1ms/300ms", "--http-cert", cert, "--http-key", key)
	must(t, os.Rename(cert, cert+".away"))
	must(t, syscall.Kill(a.children()[0], syscall.SIGKILL))
	a.awaitLog("started again in 400ms")
	must(t, os.Rename(cert+".away", cert))
	a.awaitSuccessor()
	if s := a.stop(); s.Restarts < 3 || s.HardMissed() > 0 || float64(s.Hard[0].Jobs) < s.Duration/300-1 {
		t.Errorf("%d restarts, %+v in %v ms", s.Restarts, s.Hard, s.Duration)
	}
}

func TestAHungMediaProcessIsReplaced(t *testing.T) {
	a := serve(t, "cam="+clip("h264.mp4"), "--loop")
	a.awaitStream("cam", decoded(10))
	must(t, syscall.Kill(a.children()[0], syscall.SIGSTOP))
	a.awaitLog("it hung for 10 s")
	a.awaitSuccessor()
	if s := a.stop(); s.Restarts != 1 {
		t.Errorf("%d restarts", s.Restarts)
	}
}

func TestABusyPortEndsNothingAndIsTriedAgain(t *testing.T) {
	url := rtpURL(t)
	busy, err := net.ListenPacket("udp", strings.TrimPrefix(url, "rtp://"))
	must(t, err)
	a := serve(t, "late="+url, "other="+rtpURL(t), "--hard", "1ms/300ms")
	a.awaitStream("late", inState("failed"))
	a.expect(204, "DELETE", "/api/v1/streams/other", "")
	must(t, busy.Close())
	a.awaitStream("late", inState("waiting"))
	testkit.FFmpeg(t, "-readrate", "8", "-i", clip("jpeg.mkv"), "-c", "copy", "-f", "rtp", url)
	a.awaitStream("late", decoded(1))
	a.stop()
}

func TestARefusedStreamIsMeasuredAgain(t *testing.T) {
	calming := filepath.Join(t.TempDir(), "calming.mp4")
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "color=gray:size=1280x720:duration=28,noise=alls=100:allf=t:enable='lt(t,1.6)'",
		"-preset", "ultrafast", "-qp", "20", "-coder", "ac", "-g", "25", calming)
	a := serve(t, "--cpus", oneCPU(), "--config", writeConfig(t,
		"[[hard]]\ncost = '70ms'\nperiod = '100ms'\nsporadic = true\n[[stream]]\nsource = %q\nmin_quality = 'full'", calming))
	a.awaitLog("refused: it needs")
	a.awaitStream("calming", inState("running"))
	a.stop()
}

func TestACrashInMidAdditionLeavesNoGhostTask(t *testing.T) {
	a := serve(t, "--cpus", oneCPU())
	media := a.children()[0]
	must(t, a.cmd.Process.Signal(syscall.SIGSTOP)) // the dispatcher cannot answer
	conn, err := net.Dial("tcp", strings.TrimPrefix(a.url, "http://"))
	must(t, err)
	defer func() { _ = conn.Close() }()
	const task = `{"name": "first", "cost": "60ms", "period": "100ms", "sporadic": true}`
	_, err = fmt.Fprintf(conn, "POST /api/v1/tasks HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s", len(task), task)
	must(t, err)
	testkit.Eventually(t, "the task's booking", func() bool { return get[[]report.Node](a, "nodes")[0].SpareCPU < 0.5 })
	must(t, syscall.Kill(media, syscall.SIGKILL))
	must(t, a.cmd.Process.Signal(syscall.SIGCONT))
	a.awaitSuccessor()
	a.expect(201, "POST", "/api/v1/tasks", `{"name": "second", "cost": "1ms", "period": "1s"}`)
	a.stop()
}

func TestAHangUpEndsTheRunInOrder(t *testing.T) {
	if signal.Ignored(syscall.SIGHUP) {
		t.Skip("mpsd would inherit that the signal is ignored")
	}
	a := serve(t, "--hard", "1ms/300ms")
	must(t, a.cmd.Process.Signal(syscall.SIGHUP))
	if s := a.succeed().summary(); len(s.Hard) != 1 {
		t.Errorf("%+v", s)
	}
}

func TestAStalledLogDelaysNoRestart(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "log")
	must(t, syscall.Mkfifo(fifo, 0o600))
	pipe, err := syscall.Open(fifo, syscall.O_RDWR|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	must(t, err)
	defer func() { _ = syscall.Close(pipe) }()
	for err == nil {
		_, err = syscall.Write(pipe, make([]byte, 4096))
	}
	a := startUnder(t, []string{"sh", "-c", `exec "$@" 2>"$0"`, fifo}, "run", "--hard", "1ms/300ms", "--interval", "200ms", "--duration", "1m")
	testkit.Eventually(t, "an interval", func() bool { return a.stdout.String() != "" })
	first := a.children()[0]
	must(t, syscall.Kill(first, syscall.SIGKILL))
	testkit.Eventually(t, "a successor", func() bool {
		children := a.children()
		return len(children) == 1 && children[0] != first
	})
}
