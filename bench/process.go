package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/rt"
)

const anyCPU = -1

// process is a program that the benchmark has started.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
	cpu, elapsed   time.Duration // once finished, with its children
}

func (b *bench) command(cpu int, args ...string) *process {
	list := fmt.Sprint(cpu)
	if cpu == anyCPU {
		list = fmt.Sprint(b.home, ",", b.lane)
	}
	p := &process{Cmd: exec.CommandContext(b.ctx, "taskset", append([]string{"-c", list}, args...)...)}
	p.Stdout, p.Stderr, p.SysProcAttr = &p.stdout, &p.stderr, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return p
}

// finish runs a program to its end.
func (b *bench) finish(cpu int, args ...string) (*process, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	p, start := b.command(cpu, args...), time.Now()
	if err := p.Run(); err != nil {
		return nil, fmt.Errorf("%s: %w: %s", args[0], err, &p.stderr)
	}
	p.cpu, p.elapsed = p.ProcessState.UserTime()+p.ProcessState.SystemTime(), time.Since(start)
	return p, nil
}

// end stops a program with a signal, and waits for it.
func (p *process) end(signal os.Signal) error {
	_ = p.Process.Signal(signal) // it may have ended
	if err := p.Wait(); err != nil {
		return fmt.Errorf("%w: %s", err, &p.stderr)
	}
	return nil
}

func numbersIn(pattern string, text func(path string) string) (numbers []int) {
	paths, _ := filepath.Glob(pattern)
	for _, path := range paths {
		for word := range strings.FieldsSeq(text(path)) {
			if n, err := strconv.Atoi(word); err == nil {
				numbers = append(numbers, n)
			}
		}
	}
	return numbers
}

func readText(path string) string {
	text, _ := os.ReadFile(path) // the process may have ended
	return string(text)
}

func threadsOf(pid int) []int { return numbersIn(fmt.Sprintf("/proc/%d/task/*", pid), filepath.Base) }

// family lists a process and its children.
func family(pid int) (pids []int) {
	for _, other := range numbersIn("/proc/[0-9]*", filepath.Base) {
		if other == pid || field(fmt.Sprintf("/proc/%d/status", other), "PPid:") == float64(pid) {
			pids = append(pids, other)
		}
	}
	return pids
}

// field returns the number after the name that begins a line of a file.
func field(path, name string) float64 { return fieldOf(readText(path), name) }

func fieldOf(text, name string) float64 {
	_, rest, _ := strings.Cut(text, "\n"+name)
	var v float64
	_, _ = fmt.Sscan(rest, &v) // 0 if it is not there
	return v
}

// memoryOf returns the MiB that processes hold: resident, and with shared pages
// counted once.
func memoryOf(pids []int) (resident, proportional float64) {
	for _, pid := range pids {
		path := fmt.Sprintf("/proc/%d/smaps_rollup", pid)
		resident, proportional = resident+field(path, "Rss:")/1024, proportional+field(path, "Pss:")/1024
	}
	return resident, proportional
}

func cpuOf(pids []int) (sum time.Duration) {
	for _, pid := range pids {
		sum += rt.ProcessCPU(pid)
	}
	return sum
}

// reserve puts pinned threads under SCHED_DEADLINE. Linux allows that for
// pinned threads only while its admission control is off, so that is turned off
// for the moment that this takes.
func reserve(tids []int, budget, period time.Duration, reclaim bool) (err error) {
	const setting = "/proc/sys/kernel/sched_rt_runtime_us"
	before := readText(setting)
	if err := os.WriteFile(setting, []byte("-1"), 0); err != nil {
		return err
	}
	attr := unix.SchedAttr{
		Policy: unix.SCHED_DEADLINE, Flags: unix.SCHED_FLAG_RESET_ON_FORK,
		Runtime: uint64(budget), Deadline: uint64(period), Period: uint64(period),
	}
	if reclaim {
		attr.Flags |= unix.SCHED_FLAG_RECLAIM
	}
	for i := 0; i < len(tids) && err == nil; i++ {
		err = unix.SchedSetAttr(tids[i], &attr, 0)
	}
	if restore := os.WriteFile(setting, []byte(before), 0); restore != nil {
		return fmt.Errorf("set %s back to %s: %w", setting, strings.TrimSpace(before), restore)
	}
	return err
}
