package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"
)

// bothCPUs takes the place of a CPU's number, and lets a program use the senders' CPU and the lane.
const bothCPUs = -1

// process is a program that the benchmark starts.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer

	// cpu is the CPU time of the program and its children. Only runToEnd sets it.
	cpu time.Duration
	// elapsed is the time from start to end. Only runToEnd sets it.
	elapsed time.Duration
}

// command prepares a program that is confined to a CPU. It is killed when the
// benchmark is interrupted, or when the thread that starts it ends.
func (b *bench) command(cpu int, args ...string) *process {
	cpuList := fmt.Sprint(cpu)
	if cpu == bothCPUs {
		cpuList = fmt.Sprintf("%d,%d", b.senderCPU, b.laneCPU)
	}
	p := &process{Cmd: exec.CommandContext(b.ctx, "taskset", append([]string{"-c", cpuList}, args...)...)}
	p.Stdout = &p.stdout
	p.Stderr = &p.stderr
	p.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return p
}

// runToEnd runs a program, and fails unless its exit status is 0. Any goroutine may call it.
func (b *bench) runToEnd(cpu int, args ...string) (*process, error) {
	runtime.LockOSThread() // The thread must outlive the program.
	defer runtime.UnlockOSThread()
	p := b.command(cpu, args...)
	start := time.Now()
	if err := p.Run(); err != nil {
		return nil, fmt.Errorf("%s: %w: %s", args[0], err, &p.stderr)
	}
	p.elapsed = time.Since(start)
	p.cpu = p.ProcessState.UserTime() + p.ProcessState.SystemTime()
	return p, nil
}

// startPiped starts the program, and returns its standard output as a pipe.
func (p *process) startPiped() (io.Reader, error) {
	p.Stdout = nil // StdoutPipe refuses to replace the buffer.
	pipe, err := p.StdoutPipe()
	if err != nil {
		return nil, err
	}
	return pipe, p.Start()
}

// signalAndWait stops the program with a signal, and fails unless its exit status is 0.
func (p *process) signalAndWait(signal os.Signal) error {
	_ = p.Process.Signal(signal) // The program may have ended.
	if err := p.Wait(); err != nil {
		return fmt.Errorf("%w: %s", err, &p.stderr)
	}
	return nil
}

func pidsOf(processes []*process) []int {
	var pids []int
	for _, p := range processes {
		pids = append(pids, p.Process.Pid)
	}
	return pids
}

func killAll(processes []*process) {
	for _, p := range processes {
		_ = p.Process.Kill() // The process may have ended.
	}
	for _, p := range processes {
		_ = p.Wait() // The error only says that the process was killed.
	}
}

// await polls a condition that another process or goroutine brings about.
func await(condition func() bool) error {
	limit := time.Now().Add(time.Minute)
	for !condition() {
		if time.Now().After(limit) {
			return errors.New("gave up waiting after a minute")
		}
		time.Sleep(50 * time.Millisecond)
	}
	return nil
}
