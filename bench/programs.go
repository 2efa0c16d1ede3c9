package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/mpsd/internal/report"
)

// These contenders give their pictures to program.py, and are timed by that program's own clock.
const (
	visionTasks contender = "mpsd, vision tasks"
	readers     contender = "mpsd, readers"
	openCV      contender = "OpenCV"
	appsink     contender = "GStreamer appsink"
)

// python is Debian's, which has its packages of numpy, OpenCV and GStreamer.
const python = "/usr/bin/python3"

func (c contender) runsPrograms() bool {
	return slices.Contains([]contender{visionTasks, readers, openCV, appsink}, c)
}

// programsRun is a running contender with its programs. Program i reads stream i, modulo the number of streams.
type programsRun struct {
	// server is nil for a peer.
	server *mpsdRun
	// processes holds the programs that mpsd has not started itself.
	processes []*process
	logs      []string
}

func (b *bench) startPrograms(t trial) (*programsRun, error) {
	run := new(programsRun)
	for i := range max(t.streams, t.programs) {
		log, _ := filepath.Abs(b.path(fmt.Sprint("program-", i, ".log")))
		os.Remove(log)
		run.logs = append(run.logs, log)
	}
	if err := b.setProgramEnvironment(); err != nil {
		return nil, err
	}
	if err := b.startServer(t, run); err != nil {
		return nil, err
	}
	if t.contender != visionTasks {
		for i, log := range run.logs {
			args, err := b.programCommand(t, i%t.streams, log)
			if err != nil {
				return nil, err
			}
			p := b.command(b.laneCPU, args...)
			if err := p.Start(); err != nil {
				return nil, err
			}
			run.processes = append(run.processes, p)
		}
	}
	return run, await(func() bool { return !slices.ContainsFunc(run.logs, isMissing) })
}

func isMissing(path string) bool {
	_, err := os.Stat(path)
	return err != nil
}

func (b *bench) setProgramEnvironment() error {
	module, err := filepath.Abs("client/python")
	if err != nil {
		return err
	}
	if err := os.Setenv("PYTHONPATH", module); err != nil {
		return err
	}
	return os.Setenv("MPSD_SOCKET", b.path("mpsd.sock"))
}

// startServer starts mpsd, unless the contender is a peer.
func (b *bench) startServer(t trial, run *programsRun) (err error) {
	var flags []string
	switch t.contender {
	case readers:
		flags = []string{"--socket", b.path("mpsd.sock")}
	case visionTasks:
		var tables strings.Builder
		for i, log := range run.logs {
			args, err := b.programCommand(t, i, log)
			if err != nil {
				return err
			}
			const table = "[[vision]]\nname = 'v%d'\nstream = '%[1]d'\ncommand = ['%s']\n"
			fmt.Fprintf(&tables, table, i, strings.Join(args, "', '"))
		}
		flags = []string{"--config", b.path("vision.toml")}
		if err := os.WriteFile(flags[1], []byte(tables.String()), 0o666); err != nil {
			return err
		}
	default:
		return nil
	}
	if run.server, err = b.startMpsd(b.binary, t.streams, slices.Concat(flags, t.flags)...); err != nil {
		return err
	}
	return awaitListeners(t.streams)
}

func (b *bench) programCommand(t trial, stream int, log string) ([]string, error) {
	script, err := filepath.Abs("bench/program.py")
	source := []string{"task", "-"}
	switch t.contender {
	case readers:
		source = []string{"reader", fmt.Sprint(stream)}
	case appsink:
		source = []string{"gstreamer", strings.Join(gstreamerDecoder(portOf(stream)), " ! ")}
	case openCV:
		source = []string{"opencv", ""}
		source[1], err = b.writeSDP(stream)
	}
	return slices.Concat([]string{python, script}, source, []string{fmt.Sprint(report.Millis(t.work)), log}), err
}

// pids leaves out the programs that read from mpsd, so that the figures are the server's own.
func (r *programsRun) pids() []int {
	if r.server != nil {
		return r.server.pids()
	}
	return pidsOf(r.processes)
}

func (r *programsRun) stop(cameras []*camera) (pictures []picture, summary *report.Summary, err error) {
	killAll(r.processes)
	if r.server != nil {
		_, summary, err = r.server.stop(cameras)
	}
	for i, log := range r.logs {
		stream := i % len(cameras)
		strips := parseProgramLog([]byte(readText(log)))
		pictures = append(pictures, matchStrips(stream, strips, cameras[stream].sentAt)...)
	}
	return pictures, summary, err
}

// parseProgramLog reads the pairs of a picture's number and a time that program.py has written.
func parseProgramLog(log []byte) (strips []strip) {
	const recordSize = 16
	for ; len(log) >= recordSize; log = log[recordSize:] {
		strips = append(strips, strip{
			number: int(binary.LittleEndian.Uint64(log)),
			readAt: time.Duration(binary.LittleEndian.Uint64(log[8:])),
		})
	}
	return strips
}
