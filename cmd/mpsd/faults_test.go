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
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// awaitSuccessor waits until a second media process serves the API, and notes its address.
func (a *app) awaitSuccessor() {
	a.t.Helper()
	var matches [][]string
	testkit.Eventually(a.t, "a new dashboard", func() bool {
		matches = dashboardLine.FindAllStringSubmatch(a.stderr.String(), -1)
		return len(matches) == 2
	})
	a.url = matches[1][1]
}

// checkHardTasksNeverPaused checks that no hard job missed, and that the first
// task, whose period is given, had a job in every period of the run.
func checkHardTasksNeverPaused(t *testing.T, s *report.Summary, period time.Duration) {
	t.Helper()
	if missed := s.HardMissed(); missed > 0 {
		t.Errorf("%d hard jobs missed, want none: %+v", missed, s.Hard)
	}
	wantJobs := s.Duration/report.Millis(period) - 1 // The last period may be incomplete.
	if jobs := s.Hard[0].Jobs; float64(jobs) < wantJobs {
		t.Errorf("got %d hard jobs in %v ms, want at least %.1f", jobs, s.Duration, wantJobs)
	}
}

func TestHardTasksOutliveTheMediaProcess(t *testing.T) {
	a := serve(t, "cam="+clip("h264.mp4"), "--loop", "--hard", "1ms/300ms")
	a.expect(201, "POST", "/api/v1/tasks", `{"name": "late", "cost": "1ms", "period": "300ms"}`)
	before := a.awaitStream("cam", decoded(5))
	must(t, syscall.Kill(a.children()[0], syscall.SIGKILL))
	a.awaitSuccessor()
	a.awaitStream("cam", decoded(before.Decoded+20))
	s := a.stop()
	if s.Restarts != 1 || len(s.Hard) != 2 {
		t.Errorf("got %d restarts and the tasks %+v, want 1 restart and 2 tasks", s.Restarts, s.Hard)
	}
	checkHardTasksNeverPaused(t, s, 300*time.Millisecond)
}

func TestHardTasksOutliveAMediaProcessThatCannotStart(t *testing.T) {
	cert, key := testkit.Certificate(t)
	a := serve(t, "--hard", "1ms/300ms", "--http-cert", cert, "--http-key", key)
	must(t, os.Rename(cert, cert+".away")) // Without its certificate, a media process cannot start.
	must(t, syscall.Kill(a.children()[0], syscall.SIGKILL))
	a.awaitLog("started again in 400ms") // That is the third wait, after those of 100 and 200 ms.
	must(t, os.Rename(cert+".away", cert))
	a.awaitSuccessor()
	s := a.stop()
	if s.Restarts < 3 {
		t.Errorf("got %d restarts, want at least 3", s.Restarts)
	}
	checkHardTasksNeverPaused(t, s, 300*time.Millisecond)
}

func TestAHungMediaProcessIsReplaced(t *testing.T) {
	t.Parallel() // It spends most of its time waiting.
	a := serve(t, "cam="+clip("h264.mp4"), "--loop")
	a.awaitStream("cam", decoded(10))
	must(t, syscall.Kill(a.children()[0], syscall.SIGSTOP))
	a.awaitLog("it hung for 10 s")
	a.awaitSuccessor()
	if s := a.stop(); s.Restarts != 1 {
		t.Errorf("got %d restarts, want 1", s.Restarts)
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
	sendJPEGClip(t, url)
	a.awaitStream("late", decoded(1))
	a.stop()
}

func TestARefusedStreamIsMeasuredAgain(t *testing.T) {
	// The clip starts with 1.6 s of noise, which is too dear for what the task leaves, and is plain grey after that.
	calming := filepath.Join(t.TempDir(), "calming.mp4")
	const scene = "color=gray:size=1280x720:duration=28,noise=alls=100:allf=t:enable='lt(t,1.6)'"
	testkit.FFmpeg(t, "-f", "lavfi", "-i", scene,
		"-preset", "ultrafast", "-qp", "20", "-coder", "ac", "-g", "25", calming)
	configFile := writeConfig(t, "%s[[stream]]\nsource = %q\nmin_quality = 'full'", idleReservation(70), calming)
	a := serve(t, "--cpus", oneCPU(), "--config", configFile)
	a.awaitLog("refused: it needs")
	a.awaitStream("calming", inState("running"))
	a.stop()
}

func TestACrashInMidAdditionLeavesNoGhostTask(t *testing.T) {
	a := serve(t, "--cpus", oneCPU())
	media := a.children()[0]

	// With the control process stopped, the dispatcher cannot answer. The request
	// then hangs, so it is sent without waiting for the response.
	must(t, a.cmd.Process.Signal(syscall.SIGSTOP))
	conn, err := net.Dial("tcp", strings.TrimPrefix(a.url, "http://"))
	must(t, err)
	defer func() { _ = conn.Close() }()
	const task = `{"name": "first", "cost": "60ms", "period": "100ms", "sporadic": true}`
	const request = "POST /api/v1/tasks HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s"
	_, err = fmt.Fprintf(conn, request, len(task), task)
	must(t, err)
	testkit.Eventually(t, "the task's reservation", func() bool {
		return get[[]report.Node](a, "nodes")[0].SpareCPU < 0.5
	})

	must(t, syscall.Kill(media, syscall.SIGKILL))
	must(t, a.cmd.Process.Signal(syscall.SIGCONT))
	a.awaitSuccessor()
	a.expect(201, "POST", "/api/v1/tasks", `{"name": "second", "cost": "1ms", "period": "1s"}`)
	a.stop()
}

func TestAHangUpEndsTheRunInOrder(t *testing.T) {
	if signal.Ignored(syscall.SIGHUP) {
		t.Skip("SIGHUP is ignored here, and mpsd would inherit that: run the tests without nohup or trap '' HUP")
	}
	a := serve(t, "--hard", "1ms/300ms")
	must(t, a.cmd.Process.Signal(syscall.SIGHUP))
	if s := a.succeed().summary(); len(s.Hard) != 1 {
		t.Errorf("the summary has the tasks %+v, want one", s.Hard)
	}
}

func TestAStalledLogDelaysNoRestart(t *testing.T) {
	// The log goes to a pipe that is full, and that nobody reads.
	fifo := filepath.Join(t.TempDir(), "log")
	must(t, syscall.Mkfifo(fifo, 0o600))
	pipe, err := syscall.Open(fifo, syscall.O_RDWR|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	must(t, err)
	defer func() { _ = syscall.Close(pipe) }()
	for err == nil {
		_, err = syscall.Write(pipe, make([]byte, 4096))
	}
	logToFIFO := []string{"sh", "-c", `exec "$@" 2>"$0"`, fifo}
	a := startUnder(t, logToFIFO, "run", "--hard", "1ms/300ms", "--interval", "200ms", "--duration", "1m")

	testkit.Eventually(t, "an interval", func() bool { return a.stdout.String() != "" })
	first := a.children()[0]
	must(t, syscall.Kill(first, syscall.SIGKILL))
	testkit.Eventually(t, "a successor", func() bool {
		children := a.children()
		return len(children) == 1 && children[0] != first
	})
}

func TestATaskWithNoPromiseRunsOnSpareTime(t *testing.T) {
	// The vision task needs a fifth of the lane, and the hard task has reserved all but a tenth.
	tables := idleReservation(90) + habitConfig("heavy", "cost = '200ms'")
	a := serveVision(t, tables, "--cpus", oneCPU())
	a.awaitLog("heavy: refused")
	a.awaitVision("heavy", func(v report.Vision) bool { return v.State == "spare" && v.Jobs > 0 })
	a.stop()
}

func TestACrashOfTheControlProcessIsNotBadUsage(t *testing.T) {
	noCore := []string{"sh", "-c", `ulimit -c 0; exec "$0" "$@"`}
	a := startUnder(t, noCore, "run", "--http", "127.0.0.1:0", "--hard", "1ms/100ms", "--duration", "1m").ready()
	must(t, a.cmd.Process.Signal(syscall.SIGABRT)) // Go handles this as it does a fatal error.
	a.wait()
	if status := a.cmd.ProcessState.Sys().(syscall.WaitStatus); !status.Signaled() {
		t.Errorf("it exited with the status %d, want it to die of a signal", status.ExitStatus())
	}
}
