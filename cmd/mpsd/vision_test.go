package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// visionConfig returns the TOML for a task on the stream gate. keys are further lines.
func visionConfig(name, keys string, command ...string) string {
	return fmt.Sprintf("[[vision]]\nname = %q\nstream = 'gate'\ncommand = ['%s']\n%s\n",
		name, strings.Join(command, "', '"), keys)
}

// habitConfig returns the TOML for a task that is named after the habit of its program. A shell starts that as a child.
func habitConfig(habit, keys string) string {
	script := clip("../cmd/mpsd/testdata/programs/vision.py")
	return visionConfig(habit, keys, "sh", "-c", `"$0" "$@"; exit $?`, python, script, habit)
}

func serveVision(t *testing.T, tables string, args ...string) *app {
	t.Helper()
	usePythonClient(t)
	return serve(t, append(args, "--loop", "gate="+clip("h264.mp4"), "--config", writeConfig(t, "%s", tables))...)
}

func (a *app) awaitVision(name string, condition func(report.Vision) bool) (found report.Vision) {
	a.t.Helper()
	testkit.Eventually(a.t, "vision task "+name, func() bool {
		tasks := get[report.Summary](a, "status").Vision
		found = tasks[slices.IndexFunc(tasks, func(v report.Vision) bool { return v.Name == name })]
		return condition(found)
	})
	return found
}

func TestVisionProgramsAreContainedAndStartedAgain(t *testing.T) {
	tables := habitConfig("threads", "") + habitConfig("dies", "") +
		habitConfig("spins", "timeout = '1s'") + habitConfig("blocks", "timeout = '1s'") +
		habitConfig("dear", "cost = '50ms'\nperiod = '40ms'\nmin_quality = 'full'")
	a := serveVision(t, tables, "--cpus", oneCPU(), "--hard", "1ms/250ms", "--trace", "t.json")
	a.awaitLog("threads runs on [" + oneCPU() + "]")
	a.awaitLog("dies: its program has died (exit status 3); it is started again in 200ms")
	a.awaitLog("spins: its program has hung: a job took over 1s")
	a.awaitLog("blocks: its program has hung")
	a.awaitLog("dear: refused: it needs 125.0% of a CPU")
	a.awaitVision("spins", func(v report.Vision) bool { return v.Restarts > 0 && v.Jobs > 3 })
	sound := a.awaitVision("threads", func(v report.Vision) bool { return v.State == "running" })
	if sound.MeanCost < 10 || sound.Restarts > 0 || sound.MeanDelay < 10 {
		t.Errorf("got %+v, want no restart, and its helper thread's 10 ms in its cost", sound)
	}
	contains(t, a.expect(200, "GET", "/metrics", ""), `mpsd_vision_jobs_total{task="threads"}`)
	contains(t, a.expect(200, "GET", "/api/v1/events?kind=task_hung", ""), `"spins"`)

	// Stopping also waits for every process that has the log open, such as the children that "dies" leaves behind.
	s := a.stop()
	contains(t, a.read("t.json"), `"threads"`)
	contains(t, a.stdout.String(), "vision task", "not_running")
	if s.Realtime && s.HardMissed() > 0 {
		t.Errorf("hard jobs missed: %+v", s.Hard)
	}
	for _, v := range s.Vision {
		if unaccounted := s.Streams[0].Decoded - v.Jobs - v.Skipped; unaccounted != 0 {
			t.Errorf("%d pictures had no job and were not skipped: %+v", unaccounted, v)
		}
	}
}

func TestWhatAProgramDoesBetweenItsJobsGetsOnlyIdleTime(t *testing.T) {
	a := serveVision(t, habitConfig("idles", "period = '200ms'"), "--cpus", oneCPU())
	task := a.awaitVision("idles", func(v report.Vision) bool { return v.Jobs >= 5 })
	if task.MeanCost > 100 || task.SkippedBy["period"] == 0 {
		t.Errorf("got %+v, want cheap jobs that skip pictures for their period", task)
	}
	orphan, _ := strconv.Atoi(regexp.MustCompile(`the orphan is (\d+)`).FindStringSubmatch(a.stderr.String())[1])
	if get[report.Summary](a, "status").Realtime {
		testkit.Eventually(t, "the orphan at idle priority", func() bool {
			class, err := unix.SchedGetAttr(orphan, 0)
			return err == nil && class.Policy == unix.SCHED_IDLE
		})
	}
	a.stop()
}

func TestResultsReachHardTasksAcrossLanguagesAndACrash(t *testing.T) {
	inC := buildCClient(t)
	inGo := filepath.Join(t.TempDir(), "go")
	runTool(t, "go", "build", "-o", inGo, "./testdata/gotask")
	const hard = "[[hard]]\nname = %q\ncost = '30ms'\nperiod = '100ms'\ndeadline = '90ms'\nsporadic = true\n" +
		"inputs = ['c', 'go']\ncommand = ['%s']\n"
	a := serveVision(t, visionConfig("c", "trigger = 'in Go'", inC)+visionConfig("go", "trigger = 'in C'", inGo)+
		fmt.Sprintf(hard, "in C", inC+"', 'consume', 'go")+fmt.Sprintf(hard, "in Go", inGo+"', 'c"))
	a.awaitLog("C: ten results of go, due after 90 ms")
	a.awaitLog("Go: ten results of c, due after 90ms")
	contains(t, a.expect(409, "DELETE", "/api/v1/tasks/in%20C", ""), "vision task go triggers it")

	before := a.awaitVision("c", func(report.Vision) bool { return true })
	must(t, syscall.Kill(a.mediaProcess(), syscall.SIGKILL))
	a.awaitSuccessor()
	a.awaitVision("c", func(v report.Vision) bool {
		if v.Results < before.Results {
			t.Fatalf("after the crash there are %d results, and before it there were %d", v.Results, before.Results)
		}
		return v.Restarts == 1 && v.Jobs > before.Jobs+10
	})
	if s := a.stop(); s.Realtime && s.Hard[0].MaxReaction == 0 {
		t.Errorf("got %+v, want a reaction time", s.Hard[0])
	}
}

// mediaProcess tells the media process from the programs of hard tasks.
func (a *app) mediaProcess() int {
	children := a.children()
	return children[slices.IndexFunc(children, func(pid int) bool {
		name, _ := os.ReadFile(fmt.Sprintf("/proc/%d/comm", pid))
		return string(name) == "mpsd-media\n"
	})]
}

func TestTheAPIReleasesASporadicTask(t *testing.T) {
	a := serve(t, "--hard", "clock=1ms/1s")
	a.expect(201, "POST", "/api/v1/tasks", `{"name": "alarm", "cost": "1ms", "period": "500ms", "sporadic": true}`)
	a.expect(204, "POST", "/api/v1/tasks/alarm/release", "")
	a.expect(409, "POST", "/api/v1/tasks/clock/release", "")
	a.expect(404, "POST", "/api/v1/tasks/none/release", "")
	testkit.Eventually(t, "the job", func() bool { return get[[]report.Hard](a, "tasks")[1].Jobs == 1 })
	a.stop()
}

func TestTheExampleFollowsTheBall(t *testing.T) {
	work := t.TempDir()
	t.Setenv("WORK", work)
	t.Setenv("PORT", fmt.Sprint(testkit.FreePort(t)))
	t.Setenv("PYTHONDONTWRITEBYTECODE", "1")
	// The wrapper's first argument is mpsd's path.
	wrapper := []string{"sh", "-c", `MPSD=$1; export MPSD; shift; exec "$0" "$@"`, clip("../examples/ball/run")}
	a := startUnder(t, wrapper, "--duration", "8s", "--json", filepath.Join(work, "s.json")).succeed()
	a.cmd.Dir = work
	s := a.summary()
	if s.Hard[0].Jobs < 7900 || !slices.ContainsFunc(s.Streams, func(s report.Stream) bool { return s.Dropped > 30 }) {
		t.Errorf("want a job every millisecond on a lane that sheds frames, but got:\n%s", a.stdout.String())
	}

	rows, err := csv.NewReader(strings.NewReader(a.read("track.csv"))).ReadAll()
	must(t, err)
	if len(rows) < 30 {
		t.Fatalf("the controller had %d sightings", len(rows)-1)
	}
	checkTrack(t, rows[1:])
}

// checkTrack holds the sightings against the path that examples/ball/run draws. RTP timestamps start anywhere, so the
// first sighting gives the phase.
func checkTrack(t *testing.T, rows [][]string) {
	const (
		radius       = 0.3
		ticksPerTurn = 4 * 90000
	)
	var firstTimestamp, firstAngle float64
	var lags []float64
	for i, row := range rows {
		var cells [6]float64
		for j := range cells {
			cells[j], _ = strconv.ParseFloat(row[j], 64)
		}
		x := cells[2] - 0.5
		y := cells[3] - 0.5
		if i == 0 {
			firstTimestamp = cells[0]
			firstAngle = math.Atan2(y, x)
		}
		ticks := uint32(int64(cells[0] - firstTimestamp))
		angle := firstAngle + 2*math.Pi*float64(ticks)/ticksPerTurn
		if off := math.Hypot(x-radius*math.Cos(angle), y-radius*math.Sin(angle)); off > 0.012 {
			t.Fatalf("sighting %v is %.3f off the path", row, off)
		}
		lags = append(lags, math.Hypot(cells[4]-cells[2], cells[5]-cells[3]))
	}
	slices.Sort(lags)
	if median := lags[len(lags)/2]; median > radius/3 {
		t.Errorf("the head is usually %.3f from the ball", median)
	}
}
