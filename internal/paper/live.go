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

// liveLoad leaves a little of the paper's load of 1 for reading and dispatching.
const liveLoad = 0.96

// rig runs the experiment through this same binary, on one CPU.
type rig struct {
	ctx     context.Context
	dir     string
	cpu     int
	work    sim.Workload
	periods []time.Duration
}

// Live returns the experiment on real decoding. It makes five H.264 clips in
// dir whose areas are in the ratio of the paper's costs, measures them, and
// fits all periods so that each task has a tenth of the load.
func Live(ctx context.Context, dir string, cpu int, progress io.Writer) (Experiment, error) {
	r := &rig{ctx: ctx, dir: dir, cpu: cpu, work: sim.Experiment()}
	fmt.Fprintln(progress, "making five clips, and measuring what they cost")
	for _, s := range r.work.Streams {
		side := math.Sqrt(s.Cost.Seconds() / 0.008)
		scene := fmt.Sprintf("testsrc2=size=%dx%d,noise=alls=6:allf=t", int(120*side)*16, int(68*side)*16)
		err := r.command("ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i", scene, "-frames:v", "36",
			"-c:v", "libx264", "-preset", "superfast", "-crf", "26", "-g", "12", "-bf", "0", r.path(s.Name+".h264"))
		if err != nil {
			return Experiment{}, err
		}
		r.periods = append(r.periods, s.Period)
	}
	// Costs depend on the load, through the caches, so fit twice.
	for range 2 {
		if err := r.fit(); err != nil {
			return Experiment{}, err
		}
	}
	if err := r.retime(); err != nil {
		return Experiment{}, err
	}
	fmt.Fprintf(progress, "periods fitted to a load of %v: %v\n", liveLoad, r.periods)
	return Experiment{"live", func(p scheduler.Policy, number int) (trial, error) {
		fmt.Fprintf(progress, "run %d of %v\n", number+1, p)
		return r.trial(p, length)
	}}, nil
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) command(name string, args ...string) error {
	cmd := exec.CommandContext(r.ctx, name, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", filepath.Base(name), err, strings.TrimSpace(string(out)))
	}
	return nil
}

// retime wraps each clip in a file with its stream's period.
func (r *rig) retime() error {
	for i, s := range r.work.Streams {
		ticks := r.periods[i].Microseconds()
		retimed := fmt.Sprintf("setts=ts=N*%d/1000000/TB:duration=%[1]d/1000000/TB", ticks)
		if err := r.command("ffmpeg", "-v", "error", "-y", "-i", r.path(s.Name+".h264"), "-c", "copy", "-bsf:v", retimed, r.path(s.Name+".mp4")); err != nil {
			return err
		}
	}
	return nil
}

func (r *rig) fit() error {
	if err := r.retime(); err != nil {
		return err
	}
	t, err := r.trial(scheduler.MPS, 3*time.Second)
	if err != nil {
		return err
	}
	for i, s := range t.summary.Streams {
		r.periods[i] = time.Duration(s.MeanCost * 1e6 * 10 / liveLoad).Round(10 * time.Microsecond)
	}
	return nil
}

func (r *rig) trial(p scheduler.Policy, length time.Duration) (t trial, err error) {
	self, err := os.Executable()
	if err != nil {
		return t, err
	}
	args := []string{
		"run", "--policy", p.String(), "--cpus", fmt.Sprint(r.cpu), "--duration", length.String(), "--interval", "1s", "--loop",
		"--max-age", "0", "--json", r.path("summary.json"), "--frame-log", r.path("frames.csv"),
	}
	var scale float64
	for i, s := range r.work.Streams {
		scale += float64(r.periods[i]) / float64(s.Period) / float64(len(r.periods))
		args = append(args, r.path(s.Name+".mp4"))
	}
	for _, h := range r.work.Hard {
		args = append(args, "--hard", fmt.Sprintf("%.0fns/%.0fns", float64(h.Cost)*scale*liveLoad, float64(h.Period)*scale))
	}
	if err := r.command(self, args...); err != nil {
		return t, err
	}
	text, err := os.ReadFile(r.path("summary.json"))
	if err == nil {
		err = json.Unmarshal(text, &t.summary)
	}
	if err == nil {
		text, err = os.ReadFile(r.path("frames.csv"))
	}
	if err == nil {
		t.frames, err = report.ReadFrames(string(text))
	}
	return t, err
}
