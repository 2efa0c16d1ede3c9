package pipeline

import (
	"fmt"
	"strings"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/events"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

// All in this file needs stream.mu.

const (
	retryEvery = 2 * time.Second

	damagePrefix    = "a frame does not decode cleanly"
	noParameterSets = "its frames come without parameter sets, so none can be decoded: " +
		"give mpsd the sender's SDP file, or have the sender repeat them in the stream " +
		"(ffmpeg: -bsf:v h264_mp4toannexb, hevc_mp4toannexb or dump_extra)"
)

// complain logs a problem, unless it is the same as the last.
func (s *stream) complain(problem string) {
	if problem != s.problem {
		s.problem = problem
		s.p.hooks.Log("stream %s: %s", s.cfg.Name, problem)
	}
}

func (s *stream) complainOfDamage(detail string) {
	if !strings.HasPrefix(s.problem, damagePrefix) {
		s.complain(fmt.Sprintf("%s (%s): the source is truncated or damaged, and frames are dropped until its next key frame", damagePrefix, detail))
	}
}

// observeArrival notes what a new frame says of the stream's health.
func (s *stream) observeArrival(j *job) {
	if s.lastFrame == 0 || s.paused {
		s.mend()
	}
	changed := j.Format != s.format
	s.format, s.senderTime, s.lastFrame, s.paused = j.Format, j.SenderTime, j.release, false
	switch key := j.Kind == scheduler.Key; {
	case j.Fault == ingest.NoParameterSets && key:
		s.complain(noParameterSets)
	case j.Fault == ingest.TooLarge:
		s.complain(fmt.Sprintf("a frame is over the limit of %d bytes and is dropped: lower the sender's bit rate", ingest.MaxFrameBytes))
	case j.Fault == ingest.NoMemory && s.refusal == report.Decoded:
		s.complain(fmt.Sprintf("region C has no room for its frames, with %v of memory in all: raise --memory", s.p.cfg.Memory))
	case key && s.refusal != report.Decoded && (changed || !s.forCPU && j.release >= s.retryAt):
		s.refusal = report.Decoded // its decoder gets another try
	}
}

// refuse drops the stream's frames from now on, and says why.
func (s *stream) refuse(outcome report.Outcome, err error) {
	s.refusal, s.forCPU, s.retryAt = outcome, false, s.lastFrame+retryEvery
	if !s.wasRefused {
		s.wasRefused = true
		s.complain("refused: " + err.Error())
		s.p.raise(events.Pending{Event: report.Event{Time: time.Now(), Stream: s.cfg.Name, Kind: report.EventRefused, Detail: err.Error()}})
	}
}

// mend forgets the last problem, once frames flow or a refusal is over.
func (s *stream) mend() {
	if s.refusal != report.Decoded || s.onTrial {
		return
	}
	if s.wasRefused {
		s.p.hooks.Log("stream %s: admitted again", s.cfg.Name)
	}
	s.problem, s.wasRefused = "", false
}

// state names the stream's condition, and gives the cause if that is bad.
func (s *stream) state() (name, problem string) {
	switch {
	case s.record.Failure != "":
		return "failed", s.record.Failure
	case s.wasRefused:
		return "refused", s.problem
	case s.record.Ended:
		return "ended", s.problem
	case s.lastFrame == 0:
		return "waiting", s.problem
	case s.paused:
		return "silent", s.problem
	case !s.measured:
		return "measuring", s.problem
	}
	return "running", s.problem
}
