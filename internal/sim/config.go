package sim

import (
	"fmt"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/textfile"
)

const maxLogBytes = 256 << 20

// FromConfig returns the workload of a configuration and, if its path is not
// "", of a frame log; or with neither, the paper's. It also returns how long a
// run of it should last by default.
func FromConfig(c *config.Config, frameLog string) (w Workload, length time.Duration, err error) {
	length = ExperimentLength
	replaying := frameLog != ""
	if replaying {
		w.Streams, err = readLog(frameLog)
		if err != nil {
			return Workload{}, 0, err
		}
		length = replayLength(w.Streams)
	}
	for _, h := range c.Hard {
		w.Hard = append(w.Hard, Hard{Name: h.Name, Hard: h.Timing()})
	}
	for _, s := range c.Streams {
		switch i := indexByName(w.Streams, s.Name); {
		case i >= 0:
			// The log gives the stream's timing, but does not say how it is treated under overload.
			w.Streams[i].Weight = s.Weight
			w.Streams[i].Floor = s.MinQuality
		case s.Cost > 0:
			w.Streams = append(w.Streams, Stream{Name: s.Name, Stream: s.Declared(), Pattern: s.Pattern})
		case !replaying:
			return Workload{}, 0, fmt.Errorf(
				"stream %s cannot be simulated: give it a cost and a period, or --replay its frame log", s.Name)
		}
	}
	if len(w.Hard) == 0 && len(w.Streams) == 0 {
		w = Experiment()
	}
	return w, length, nil
}

// replayLength allows a second after the last recorded deadline, so that late frames can finish.
func replayLength(streams []Stream) time.Duration {
	var length time.Duration
	for _, s := range streams {
		last := s.Recorded[len(s.Recorded)-1]
		length = max(length, last.Deadline+time.Second)
	}
	return length
}

func readLog(path string) ([]Stream, error) {
	text, err := textfile.Read(path, maxLogBytes)
	if err != nil {
		return nil, err
	}
	streams, err := parseLog(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return streams, nil
}

func parseLog(text string) ([]Stream, error) {
	if err := textfile.CheckUTF8(text); err != nil {
		return nil, err
	}
	frames, err := report.ReadFrames(text)
	if err != nil {
		return nil, err
	}
	return Replay(frames)
}
