package paper

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/sim"
	"example.org/mpsd/scheduler"
)

const (
	// liveLoad leaves a little of the paper's load of 1 for reading and dispatching.
	liveLoad = 0.96
	// experimentTasks is the number of hard tasks and streams together. Each has an equal part of the load.
	experimentTasks = 10
	// fitLength is the length of a run that measures what the clips cost.
	fitLength = 3 * time.Second
)

// A trial leaves its results in these files.
const (
	summaryFile  = "summary.json"
	frameLogFile = "frames.csv"
)

// liveSetup runs the experiment through this same binary, on one CPU.
type liveSetup struct {
	// dir holds the clips, and the results of the latest trial.
	dir      string
	cpu      int
	workload sim.Workload
	// periods holds the period at which each stream's clip is played.
	periods []time.Duration
	// runCommand runs a program to its end.
	runCommand func(name string, args ...string) error
}

// Live returns the experiment on real decoding. It makes five H.264 clips in
// dir whose areas are in the ratio of the paper's costs, measures them, and
// fits all periods so that each task has a tenth of the load.
func Live(ctx context.Context, dir string, cpu int, progress io.Writer) (Experiment, error) {
	l := newLiveSetup(dir, cpu, func(name string, args ...string) error { return runCommand(ctx, name, args...) })
	fmt.Fprintln(progress, "making five clips, and measuring what they cost")
	if err := l.prepare(); err != nil {
		return Experiment{}, err
	}
	fmt.Fprintf(progress, "periods fitted to a load of %v: %v\n", liveLoad, l.periods)

	run := func(p scheduler.Policy, number int) (trial, error) {
		fmt.Fprintf(progress, "run %d of %v\n", number+1, p)
		return l.runTrial(p, sim.ExperimentLength)
	}
	return Experiment{label: "live", run: run}, nil
}

// newLiveSetup returns a setup with the paper's own periods.
func newLiveSetup(dir string, cpu int, run func(name string, args ...string) error) *liveSetup {
	l := &liveSetup{dir: dir, cpu: cpu, workload: sim.Experiment(), runCommand: run}
	for _, s := range l.workload.Streams {
		l.periods = append(l.periods, s.Period)
	}
	return l
}

// runCommand runs a program that dies with this process. An error includes the program's output.
func runCommand(ctx context.Context, name string, args ...string) error {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", filepath.Base(name), err, strings.TrimSpace(string(out)))
	}
	return nil
}

func (l *liveSetup) path(name string) string { return filepath.Join(l.dir, name) }

// prepare makes the clips, and fits their periods to this host.
func (l *liveSetup) prepare() error {
	if err := l.encodeClips(); err != nil {
		return err
	}
	if err := l.retimeClips(); err != nil {
		return err
	}
	// Costs depend on the load, through the caches, so the periods are fitted twice.
	for range 2 {
		if err := l.fitPeriods(); err != nil {
			return err
		}
		if err := l.retimeClips(); err != nil {
			return err
		}
	}
	return nil
}

// encodeClips makes a raw H.264 clip for each stream, with three groups of pictures and no B-frames.
func (l *liveSetup) encodeClips() error {
	for _, s := range l.workload.Streams {
		width, height := clipSize(s.Cost)
		scene := fmt.Sprintf("testsrc2=size=%dx%d,noise=alls=6:allf=t", width, height)
		err := l.runCommand("ffmpeg", "-v", "error", "-y",
			"-f", "lavfi", "-i", scene, "-frames:v", "36",
			"-c:v", "libx264", "-preset", "superfast", "-crf", "26", "-g", "12", "-bf", "0",
			l.path(s.Name+".h264"))
		if err != nil {
			return err
		}
	}
	return nil
}

// clipSize returns a picture size in whole macroblocks, whose area is in proportion to the paper's cost of a frame.
// A cost of 8 ms gives 1920x1088.
func clipSize(cost time.Duration) (width, height int) {
	const (
		macroblock       = 16
		referenceSeconds = 0.008
		referenceColumns = 1920 / macroblock
		referenceRows    = 1088 / macroblock
	)
	scale := math.Sqrt(cost.Seconds() / referenceSeconds)
	return int(referenceColumns*scale) * macroblock, int(referenceRows*scale) * macroblock
}

// retimeClips wraps each raw clip in an MP4 file with its stream's period.
func (l *liveSetup) retimeClips() error {
	for i, s := range l.workload.Streams {
		// In FFmpeg's setts filter, N is the number of the frame and TB is the time base in seconds.
		filter := fmt.Sprintf("setts=ts=N*%d/1000000/TB:duration=%[1]d/1000000/TB", l.periods[i].Microseconds())
		err := l.runCommand("ffmpeg", "-v", "error", "-y",
			"-i", l.path(s.Name+".h264"), "-c", "copy", "-bsf:v", filter,
			l.path(s.Name+".mp4"))
		if err != nil {
			return err
		}
	}
	return nil
}

// fitPeriods measures the clips, and sets each period so that its stream has its part of liveLoad.
func (l *liveSetup) fitPeriods() error {
	t, err := l.runTrial(scheduler.MPS, fitLength)
	if err != nil {
		return err
	}
	for i, s := range t.summary.Streams {
		cost := s.MeanCost * float64(time.Millisecond)
		l.periods[i] = time.Duration(cost * experimentTasks / liveLoad).Round(10 * time.Microsecond)
	}
	return nil
}

func (l *liveSetup) runTrial(p scheduler.Policy, length time.Duration) (trial, error) {
	self, err := os.Executable()
	if err != nil {
		return trial{}, err
	}
	if err := l.runCommand(self, l.trialArgs(p, length)...); err != nil {
		return trial{}, err
	}
	return l.readTrial()
}

// trialArgs returns mpsd's arguments for one trial. As in the paper, no frame is shed.
func (l *liveSetup) trialArgs(p scheduler.Policy, length time.Duration) []string {
	args := []string{
		"run",
		"--policy", p.String(),
		"--cpus", fmt.Sprint(l.cpu),
		"--duration", length.String(),
		"--interval", "1s",
		"--loop",
		"--max-age", "0",
		"--json", l.path(summaryFile),
		"--frame-log", l.path(frameLogFile),
	}
	for _, s := range l.workload.Streams {
		args = append(args, l.path(s.Name+".mp4"))
	}
	scale := l.timeScale()
	for _, h := range l.workload.Hard {
		cost := float64(h.Cost) * scale * liveLoad
		period := float64(h.Period) * scale
		args = append(args, "--hard", fmt.Sprintf("%.0fns/%.0fns", cost, period))
	}
	return args
}

// timeScale is the mean ratio of the streams' fitted periods to the paper's. The hard tasks are scaled by it, so that
// the workload keeps the paper's proportions.
func (l *liveSetup) timeScale() float64 {
	var mean float64
	for i, s := range l.workload.Streams {
		mean += float64(l.periods[i]) / float64(s.Period) / float64(len(l.periods))
	}
	return mean
}

// readTrial reads the results of the latest trial.
func (l *liveSetup) readTrial() (trial, error) {
	summaryJSON, err := os.ReadFile(l.path(summaryFile))
	if err != nil {
		return trial{}, err
	}
	var summary report.Summary
	if err := json.Unmarshal(summaryJSON, &summary); err != nil {
		return trial{}, err
	}
	frameLog, err := os.ReadFile(l.path(frameLogFile))
	if err != nil {
		return trial{}, err
	}
	frames, err := report.ReadFrames(string(frameLog))
	if err != nil {
		return trial{}, err
	}
	return trial{summary: &summary, frames: frames}, nil
}
