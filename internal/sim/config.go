package sim

import (
	"fmt"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/textfile"
	"example.org/mpsd/scheduler"
)

const maxLogBytes = 256 << 20

// FromConfig returns the workload of a configuration and, if its path is not
// "", of a frame log; or with neither, the paper's. It also returns how long a
// run of it should last by default.
func FromConfig(c *config.Config, frameLog string) (w Workload, length time.Duration, err error) {
	length = 8 * time.Second
	if frameLog != "" {
		if w.Streams, err = readLog(frameLog); err != nil {
			return w, 0, err
		}
		length = 0
		for _, s := range w.Streams {
			length = max(length, s.Recorded[len(s.Recorded)-1].Deadline+time.Second)
		}
	}
	for _, h := range c.Hard {
		w.Hard = append(w.Hard, Hard{h.Name, h.Timing()})
	}
	for _, s := range c.Streams {
		switch i := w.indexOf(s.Name); {
		case i >= 0:
			w.Streams[i].Weight, w.Streams[i].Floor = s.Weight, s.MinQuality
		case s.Cost > 0:
			w.Streams = append(w.Streams, Stream{Name: s.Name, Stream: s.Declared(), Pattern: s.Pattern})
		case frameLog == "":
			return w, 0, fmt.Errorf("stream %s cannot be simulated: give it a cost and a period, or --replay its frame log", s.Name)
		}
	}
	if len(w.Hard)+len(w.Streams) == 0 {
		w = Experiment()
	}
	return w, length, nil
}

func readLog(path string) ([]Stream, error) {
	text, err := textfile.Read(path, maxLogBytes)
	if err != nil {
		return nil, err
	}
	var frames []report.Frame
	var streams []Stream
	if err = textfile.CheckUTF8(text); err == nil {
		frames, err = report.ReadFrames(text)
	}
	if err == nil {
		streams, err = Replay(frames)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return streams, nil
}

func (w *Workload) indexOf(stream string) int {
	for i, s := range w.Streams {
		if s.Name == stream {
			return i
		}
	}
	return -1
}

// HardLoad is the fraction of the CPU that the hard tasks need.
func (w *Workload) HardLoad() (load float64) {
	for _, h := range w.Hard {
		load += h.Load()
	}
	return load
}

// Load is the sum in the paper's equation 1.
func (w *Workload) Load() float64 {
	load := w.HardLoad()
	for _, s := range w.Streams {
		load += s.Load(scheduler.QualityFull)
	}
	return load
}
