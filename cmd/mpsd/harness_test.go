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

// The test binary is also mpsd, so both its processes run under the race detector.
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

// app is a running mpsd, in a folder of its own.
type app struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr syncBuffer
	client         *http.Client
	url            string
}

func start(t *testing.T, args ...string) *app { return startUnder(t, nil, args...) }

// startUnder starts mpsd through a wrapper that execs it.
func startUnder(t *testing.T, wrapper []string, args ...string) *app {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	args = slices.Concat(wrapper, []string{self}, args)
	a := &app{t: t, cmd: exec.CommandContext(t.Context(), args[0], args[1:]...), client: http.DefaultClient}
	a.cmd.Dir, a.cmd.Stdout, a.cmd.Stderr = t.TempDir(), &a.stdout, &a.stderr
	a.cmd.Env = append(os.Environ(), "MPSD_TEST_MAIN=1", "GORACE=atexit_sleep_ms=0", "TMPDIR="+t.TempDir())
	a.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, a.cmd.Start())
	t.Cleanup(func() {
		_ = a.cmd.Wait()
		if text := a.stderr.String(); t.Failed() && text != "" || strings.Contains(text, "DATA RACE") || strings.Contains(text, "panic") {
			t.Errorf("mpsd %q said:\n%s", args[1:], text)
		}
	})
	return a
}

// serve starts "mpsd run" with the API and the usual outputs, and waits until it is up.
func serve(t *testing.T, args ...string) *app {
	t.Helper()
	return start(t, append([]string{"run", "--http", "127.0.0.1:0", "--json", "s.json", "--frame-log", "f.csv", "--duration", "2m"}, args...)...).ready()
}

var dashboardLine = regexp.MustCompile(`dashboard is at (\S+)/`)

func (a *app) ready() *app {
	a.t.Helper()
	a.awaitLog("dashboard is at")
	a.url = dashboardLine.FindStringSubmatch(a.stderr.String())[1]
	return a
}

func (a *app) awaitLog(text string) {
	a.t.Helper()
	testkit.Eventually(a.t, fmt.Sprintf("%q in the log", text), func() bool { return strings.Contains(a.stderr.String(), text) })
}

// wait returns the exit status. It also waits for every process that holds the output open.
func (a *app) wait() int {
	_ = a.cmd.Wait()
	return a.cmd.ProcessState.ExitCode()
}

func (a *app) succeed() *app {
	a.t.Helper()
	if status := a.wait(); status != 0 {
		a.t.Fatalf("exit status %d", status)
	}
	return a
}

// stop ends the run as a user would, and returns its summary.
func (a *app) stop() *report.Summary {
	a.t.Helper()
	must(a.t, a.cmd.Process.Signal(syscall.SIGINT))
	_ = a.cmd.Process.Signal(syscall.SIGTERM) // as timeout(1) would, twice
	return a.succeed().summary()
}

func (a *app) path(name string) string { return filepath.Join(a.cmd.Dir, name) }

func (a *app) read(name string) string {
	a.t.Helper()
	text, err := os.ReadFile(a.path(name))
	must(a.t, err)
	return string(text)
}

// summary also checks that every frame is accounted for.
func (a *app) summary() (s *report.Summary) {
	a.t.Helper()
	must(a.t, json.Unmarshal([]byte(a.read("s.json")), &s))
	for _, st := range s.Streams {
		if !s.Simulated && (st.Received != st.Decoded+st.Dropped || st.Pending != 0) {
			a.t.Errorf("frames are not accounted for: %+v", st)
		}
	}
	return s
}

func (a *app) frames(stream string) []report.Frame {
	a.t.Helper()
	frames, err := report.ReadFrames(a.read("f.csv"))
	must(a.t, err)
	return slices.DeleteFunc(frames, func(f report.Frame) bool { return f.Stream != stream })
}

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
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
		if headers[i] == "Host" {
			request.Host = headers[i+1]
		}
	}
	response, err := a.client.Do(request)
	must(a.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(a.t, err)
	return response, text
}

func (a *app) expect(status int, method, path, body string, headers ...string) string {
	a.t.Helper()
	response, text := a.call(method, path, body, headers...)
	if response.StatusCode != status {
		a.t.Errorf("%s %s %.80s: got %d %.300s, want %d", method, path, body, response.StatusCode, text, status)
	}
	return string(text)
}

func get[T any](a *app, path string) (v T) {
	a.t.Helper()
	must(a.t, json.Unmarshal([]byte(a.expect(http.StatusOK, "GET", "/api/v1/"+path, "")), &v))
	return v
}

// awaitStream waits until a stream is listed once, and meets a condition.
func (a *app) awaitStream(name string, condition func(report.Stream) bool) (found report.Stream) {
	a.t.Helper()
	testkit.Eventually(a.t, "stream "+name, func() bool {
		all := slices.DeleteFunc(get[[]report.Stream](a, "streams"), func(s report.Stream) bool { return s.Name != name })
		if len(all) == 1 {
			found = all[0]
		}
		return len(all) == 1 && condition(found)
	})
	return found
}

func decoded(n int64) func(report.Stream) bool {
	return func(s report.Stream) bool { return s.Decoded >= n }
}

func inState(state string) func(report.Stream) bool {
	return func(s report.Stream) bool { return s.State == state }
}

func rtpURL(t *testing.T) string { return fmt.Sprint("rtp://127.0.0.1:", testkit.FreePort(t)) }

// children lists those that are alive.
func (a *app) children() (pids []int) {
	stats, _ := filepath.Glob("/proc/[0-9]*/status")
	for _, path := range stats {
		if text, _ := os.ReadFile(path); bytes.Contains(text, fmt.Appendf(nil, "\nPPid:\t%d\n", a.cmd.Process.Pid)) && !bytes.Contains(text, []byte("zombie")) {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			pids = append(pids, pid)
		}
	}
	return pids
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%.2000s", part, text)
		}
	}
}

func writeConfig(t *testing.T, format string, args ...any) string {
	return testkit.WriteFile(t, "mpsd.toml", fmt.Appendf(nil, format, args...))
}
