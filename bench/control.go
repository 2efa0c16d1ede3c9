package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"example.org/mpsd/internal/report"
)

// controlCase is a control program with its declared timing.
type controlCase struct {
	work, cost, period time.Duration
	// deadline is 0 if it is the period.
	deadline time.Duration
}

const (
	us = time.Microsecond
	ms = time.Millisecond
)

var controlCases = []controlCase{
	{work: 200 * us, cost: 300 * us, period: ms},
	{work: ms, cost: 1500 * us, period: 10 * ms},
	{work: ms, cost: 6 * ms, period: 10 * ms},
	{work: 8 * ms, cost: 9 * ms, period: 100 * ms, deadline: 10 * ms},
}

func (c controlCase) due() time.Duration { return cmp.Or(c.deadline, c.period) }

// controlJob is a job as controller.c logs it, on the clock of rt.Now.
type controlJob struct{ Release, End time.Duration }

// controlRuns holds the figures of each run of a case in one way.
type controlRuns struct{ unserved, responseP99, fresh samples }

// control compares one C program as a hard task and under chrt, beside the same decoding, by its own clock.
func (b *bench) control(p *page) error {
	streams, err := b.streamsFor(1.5)
	if err != nil {
		return err
	}
	if _, err := b.runToEnd(b.senderCPU,
		"cc", "-O2", "-I", "client/c", "-o", b.path("controller"), "bench/controller/controller.c"); err != nil {
		return err
	}
	p.table(fmt.Sprintf("A control program beside %d streams that saturate its lane, by its own clock", streams),
		"work, cost, period, deadline", "run by", "periods unserved", "p99 response, ms", "fresh frames a second")
	ways := []struct {
		name    string
		prepare func(controlCase, *trial) error
	}{{"mpsd", b.asHardTask}, {"chrt", b.underChrt}}
	for _, c := range controlCases {
		runs := make([]controlRuns, len(ways))
		for range b.repeats {
			for i, way := range ways {
				t := trial{contender: mpsd, clip: b.large, streams: streams}
				if err := way.prepare(c, &t); err != nil {
					return err
				}
				if err := b.measureControl(c, t, &runs[i]); err != nil {
					return err
				}
			}
		}
		for i, r := range runs {
			p.row(fmt.Sprintf("%v, %v, %v, %v", c.work, c.cost, c.period, c.due()), ways[i].name,
				r.unserved.format(0), r.responseP99.format(2), r.fresh.format(0))
		}
	}
	return nil
}

func (b *bench) controllerCommand(c controlCase) []string {
	program, _ := filepath.Abs(b.path("controller")) // This fails only if the working folder has gone.
	return []string{program, fmt.Sprint(c.work.Microseconds()), program + ".log"}
}

func (b *bench) asHardTask(c controlCase, t *trial) error {
	command := b.controllerCommand(c)
	table := fmt.Appendf(nil, "[[hard]]\ncost = '%v'\nperiod = '%v'\ndeadline = '%v'\ncommand = [%q, %q, %q]\n",
		c.cost, c.period, c.due(), command[0], command[1], command[2])
	t.flags = []string{"--config", b.path("control.toml")}
	return os.WriteFile(t.flags[1], table, 0o666)
}

func (b *bench) underChrt(c controlCase, t *trial) error {
	args := append([]string{"chrt", "--fifo", "70"}, b.controllerCommand(c)...)
	t.during = func(ctx context.Context) error {
		runtime.LockOSThread() // The thread must outlive the program.
		defer runtime.UnlockOSThread()
		program := b.command(b.laneCPU, append(args, fmt.Sprint(c.period.Microseconds()))...)
		if err := program.Start(); err != nil {
			return err
		}
		<-ctx.Done()
		return program.signalAndWait(syscall.SIGTERM)
	}
	return nil
}

func (b *bench) measureControl(c controlCase, t trial, runs *controlRuns) error {
	logPath := b.path("controller.log")
	os.Remove(logPath)
	r, err := b.measure(t)
	if err != nil {
		return err
	}
	log, err := os.ReadFile(logPath)
	jobs := make([]controlJob, len(log)/binary.Size(controlJob{}))
	if err := cmp.Or(err, binary.Read(bytes.NewReader(log), binary.NativeEndian, jobs)); err != nil {
		return err
	}
	unserved, responses := c.judge(jobs, r.window)
	runs.unserved = append(runs.unserved, float64(unserved))
	runs.responseP99 = append(runs.responseP99, responses.quantile(0.99))
	runs.fresh = append(runs.fresh, r.freshRate)
	return nil
}

// judge counts the periods of a window in which no job ended by its deadline, and returns each job's response time in
// milliseconds. The window must be a whole number of periods.
func (c controlCase) judge(jobs []controlJob, w window) (unserved int, responses samples) {
	unserved = int(w.length() / c.period)
	for _, job := range jobs {
		if !w.contains(job.Release) {
			continue
		}
		responses = append(responses, report.Millis(job.End-job.Release))
		if job.End-job.Release <= c.due() {
			unserved--
		}
	}
	return unserved, responses
}
