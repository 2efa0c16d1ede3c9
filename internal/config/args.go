package config

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// cutName splits "[NAME=]rest". An = inside a URL, or in the path of a file that exists, does not end a name.
func cutName(arg string) (name, rest string) {
	name, rest, found := strings.Cut(arg, "=")
	if !found || isURL(name) || exists(arg) {
		return "", arg
	}
	return name, rest
}

// isURL reports whether text is meant as a URL, even if it has lost one of its slashes.
func isURL(text string) bool { return strings.Contains(text, ":/") }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// timingArg is a hard task or a simulated stream, as the command line gives it.
type timingArg struct {
	name                string
	cost, period, phase Duration
}

// parseTiming reads "[NAME=]COST/PERIOD[@PHASE]".
func parseTiming(arg string) (timingArg, error) {
	name, times := cutName(arg)
	times, phase, hasPhase := strings.Cut(times, "@")
	cost, period, hasPeriod := strings.Cut(times, "/")
	if !hasPeriod {
		return timingArg{}, fmt.Errorf("%q: write COST/PERIOD[@PHASE], such as 3ms/30ms", arg)
	}
	t := timingArg{name: name}
	if err := t.cost.UnmarshalText([]byte(cost)); err != nil {
		return timingArg{}, err
	}
	if err := t.period.UnmarshalText([]byte(period)); err != nil {
		return timingArg{}, err
	}
	if hasPhase {
		if err := t.phase.UnmarshalText([]byte(phase)); err != nil {
			return timingArg{}, err
		}
	}
	return t, nil
}

// AddHard adds a task from the command line. It replaces one of the same name.
func (c *Config) AddHard(arg string) error {
	t, err := parseTiming(arg)
	if err != nil {
		return err
	}
	if t.name != "" {
		c.Hard = slices.DeleteFunc(c.Hard, func(h Hard) bool { return h.Name == t.name })
	}
	c.Hard = append(c.Hard, Hard{Name: t.name, Cost: t.cost, Period: t.period, Phase: t.phase})
	return nil
}

// AddMedia adds a simulated stream from the command line. It replaces one of the same name.
func (c *Config) AddMedia(arg string) error {
	t, err := parseTiming(arg)
	if err != nil {
		return err
	}
	if t.name != "" {
		c.Streams = slices.DeleteFunc(c.Streams, func(s Stream) bool { return s.Name == t.name })
	}
	c.Streams = append(c.Streams, Stream{Name: t.name, Cost: t.cost, Period: t.period, Phase: t.phase})
	return nil
}

// AddSources adds streams from the command line. One that has the name of a
// stream in the file only replaces its source.
func (c *Config) AddSources(args []string) {
	fromFile := len(c.Streams)
	for _, arg := range args {
		name, source := cutName(arg)
		i := slices.IndexFunc(c.Streams[:fromFile], func(s Stream) bool { return s.Name == name })
		if name != "" && i >= 0 {
			c.Streams[i].Source = source
		} else {
			c.Streams = append(c.Streams, Stream{Name: name, Source: source})
		}
	}
}
