package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// TestMain lets the test binary play mpsd when startUnder runs it again. That way
// both of mpsd's processes run under the race detector.
func TestMain(m *testing.M) {
	if os.Getenv("MPSD_TEST_IDLE") != "" {
		reportIdleGarbage()
	}
	if os.Getenv("MPSD_TEST_MAIN") != "" {
		main()
	}
	os.Exit(m.Run())
}

var (
	clip = testkit.Clip
	must = testkit.Must
)

// syncBuffer collects a process's output while a test reads it.
type syncBuffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

// app is a running mpsd, in a temporary folder of its own.
type app struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr syncBuffer
	client         *http.Client
	// url is the address of the dashboard and the API. It is set by ready.
	url string
}

// start starts mpsd, which is killed when the test ends.
func start(t *testing.T, args ...string) *app {
	t.Helper()
	return startUnder(t, nil, args...)
}

// startUnder starts mpsd through a wrapper that execs it. The wrapper gets
// mpsd's path and arguments after its own.
func startUnder(t *testing.T, wrapper []string, args ...string) *app {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	commandLine := slices.Concat(wrapper, []string{self}, args)

	cmd := exec.CommandContext(t.Context(), commandLine[0], commandLine[1:]...)
	a := &app{t: t, cmd: cmd, client: http.DefaultClient}
	cmd.Dir = t.TempDir()
	cmd.Stdout = &a.stdout
	cmd.Stderr = &a.stderr
	cmd.Env = append(os.Environ(),
		"MPSD_TEST_MAIN=1",
		"GORACE=atexit_sleep_ms=0", // By default, the race detector delays every exit by a second.
		"TMPDIR="+t.TempDir(),
	)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, cmd.Start())
	t.Cleanup(a.checkLogAfterExit)
	return a
}

// checkLogAfterExit fails the test if either process raced or panicked. It also
// shows the log of a test that has failed for another reason.
func (a *app) checkLogAfterExit() {
	a.wait()
	log := a.stderr.String()
	crashed := strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic")
	mayExplainFailure := a.t.Failed() && log != ""
	if crashed || mayExplainFailure {
		a.t.Errorf("mpsd %q said:\n%s", a.cmd.Args[1:], log)
	}
}

// serve starts "mpsd run" with the API, and waits until that is up. The summary
// goes to s.json and the frame log to f.csv, where summary and frames read them.
func serve(t *testing.T, args ...string) *app {
	t.Helper()
	usual := []string{"run", "--http", "127.0.0.1:0", "--json", "s.json", "--frame-log", "f.csv", "--duration", "2m"}
	return start(t, append(usual, args...)...).ready()
}

// dashboardLine matches what each media process logs once it listens, and captures the URL.
var dashboardLine = regexp.MustCompile(`dashboard is at (\S+)/`)

// ready waits until the API is up, and notes its address.
func (a *app) ready() *app {
	a.t.Helper()
	a.awaitLog("dashboard is at")
	a.url = dashboardLine.FindStringSubmatch(a.stderr.String())[1]
	return a
}

func (a *app) awaitLog(text string) {
	a.t.Helper()
	testkit.Eventually(a.t, fmt.Sprintf("%q in the log", text), func() bool {
		return strings.Contains(a.stderr.String(), text)
	})
}

// wait returns the exit status. It also waits for every process that holds the output open.
func (a *app) wait() int {
	_ = a.cmd.Wait() // The status says all that the error would.
	return a.cmd.ProcessState.ExitCode()
}

// succeed waits for mpsd to end, and stops the test unless its exit status is 0.
func (a *app) succeed() *app {
	a.t.Helper()
	if status := a.wait(); status != 0 {
		a.t.Fatalf("the exit status is %d, want 0", status)
	}
	return a
}

// stop ends the run as a user would, and returns its summary.
func (a *app) stop() *report.Summary {
	a.t.Helper()
	must(a.t, a.cmd.Process.Signal(syscall.SIGINT))
	_ = a.cmd.Process.Signal(syscall.SIGTERM) // A second signal, such as timeout(1) sends, must do no harm.
	return a.succeed().summary()
}

// path returns the path of a file in mpsd's working folder.
func (a *app) path(name string) string { return filepath.Join(a.cmd.Dir, name) }

func (a *app) read(name string) string {
	a.t.Helper()
	text, err := os.ReadFile(a.path(name))
	must(a.t, err)
	return string(text)
}

// summary reads s.json. For a live run, it also checks that every frame is accounted for.
func (a *app) summary() (s *report.Summary) {
	a.t.Helper()
	must(a.t, json.Unmarshal([]byte(a.read("s.json")), &s))
	if s.Simulated {
		return s
	}
	for _, st := range s.Streams {
		if st.Received != st.Decoded+st.Dropped || st.Pending != 0 {
			a.t.Errorf("got %+v, want every received frame to be decoded or dropped", st)
		}
	}
	return s
}

// frames returns a stream's rows of the frame log in f.csv.
func (a *app) frames(stream string) []report.Frame {
	a.t.Helper()
	frames, err := report.ReadFrames(a.read("f.csv"))
	must(a.t, err)
	return slices.DeleteFunc(frames, func(f report.Frame) bool { return f.Stream != stream })
}

// checksums returns the MD5 of each of a stream's pictures, for a run with --checksum.
func (a *app) checksums(stream string) (sums []string) {
	a.t.Helper()
	for _, f := range a.frames(stream) {
		if f.HasMD5 {
			sums = append(sums, fmt.Sprintf("%x", f.MD5))
		}
	}
	return sums
}

// call makes a request, with pairs of header names and values.
func (a *app) call(method, path, body string, headers ...string) (*http.Response, []byte) {
	a.t.Helper()
	request, err := http.NewRequestWithContext(a.t.Context(), method, a.url+path, strings.NewReader(body))
	must(a.t, err)
	for header := range slices.Chunk(headers, 2) {
		name := header[0]
		value := header[1]
		request.Header.Set(name, value)
		if name == "Host" {
			request.Host = value // The client ignores a Host among the headers.
		}
	}
	response, err := a.client.Do(request)
	must(a.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(a.t, err)
	return response, text
}

// expect makes a request, checks the status of the response, and returns its body.
func (a *app) expect(status int, method, path, body string, headers ...string) string {
	a.t.Helper()
	response, text := a.call(method, path, body, headers...)
	if response.StatusCode != status {
		a.t.Errorf("%s %s %.80s: got %d %.300s, want %d", method, path, body, response.StatusCode, text, status)
	}
	return string(text)
}

// get returns the decoded JSON at a path below /api/v1/.
func get[T any](a *app, path string) (v T) {
	a.t.Helper()
	must(a.t, json.Unmarshal([]byte(a.expect(http.StatusOK, "GET", "/api/v1/"+path, "")), &v))
	return v
}

// awaitStream waits until a stream is listed once, and meets a condition.
func (a *app) awaitStream(name string, condition func(report.Stream) bool) (found report.Stream) {
	a.t.Helper()
	testkit.Eventually(a.t, "stream "+name, func() bool {
		streams := get[[]report.Stream](a, "streams")
		named := slices.DeleteFunc(streams, func(s report.Stream) bool { return s.Name != name })
		if len(named) != 1 {
			return false
		}
		found = named[0]
		return condition(found)
	})
	return found
}

// decoded is a condition for awaitStream: at least n frames have been decoded.
func decoded(n int64) func(report.Stream) bool {
	return func(s report.Stream) bool { return s.Decoded >= n }
}

// inState is a condition for awaitStream: the stream is in the given state.
func inState(state string) func(report.Stream) bool {
	return func(s report.Stream) bool { return s.State == state }
}

// rtpURL returns a source on a free loopback port.
func rtpURL(t *testing.T) string { return fmt.Sprint("rtp://127.0.0.1:", testkit.FreePort(t)) }

// children lists the live children of the control process. If there are no
// users' programs and no demo, the only one is the media process.
func (a *app) children() (pids []int) {
	parentLine := fmt.Appendf(nil, "\nPPid:\t%d\n", a.cmd.Process.Pid)
	statusFiles, _ := filepath.Glob("/proc/[0-9]*/status")
	for _, path := range statusFiles {
		status, _ := os.ReadFile(path) // The process may have ended.
		if bytes.Contains(status, parentLine) && !bytes.Contains(status, []byte("zombie")) {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			pids = append(pids, pid)
		}
	}
	return pids
}

// contains checks that every one of the parts is in text.
func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%.2000s", part, text)
		}
	}
}

// writeConfig formats a configuration file, and returns its path.
func writeConfig(t *testing.T, format string, args ...any) string {
	t.Helper()
	return testkit.WriteFile(t, "mpsd.toml", fmt.Appendf(nil, format, args...))
}
