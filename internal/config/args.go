package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// cutName splits "[NAME=]rest". An = inside a URL or a path names nothing.
func cutName(arg string) (name, rest string) {
	name, rest, found := strings.Cut(arg, "=")
	if _, err := os.Stat(arg); !found || err == nil || strings.Contains(name, ":/") {
		return "", arg
	}
	return name, rest
}

// parseTiming reads "[NAME=]COST/PERIOD[@PHASE]".
func parseTiming(arg string) (name string, cost, period, phase Duration, err error) {
	name, timing := cutName(arg)
	timing, phaseText, hasPhase := strings.Cut(timing, "@")
	costText, periodText, ok := strings.Cut(timing, "/")
	if !ok {
		return "", 0, 0, 0, fmt.Errorf("%q: write COST/PERIOD[@PHASE], such as 3ms/30ms", arg)
	}
	if err = cost.UnmarshalText([]byte(costText)); err == nil {
		err = period.UnmarshalText([]byte(periodText))
	}
	if err == nil && hasPhase {
		err = phase.UnmarshalText([]byte(phaseText))
	}
	return name, cost, period, phase, err
}

// AddHard adds a task from the command line. It replaces one of the same name.
func (c *Config) AddHard(arg string) (err error) {
	var h Hard
	h.Name, h.Cost, h.Period, h.Phase, err = parseTiming(arg)
	c.Hard = append(slices.DeleteFunc(c.Hard, func(old Hard) bool { return h.Name != "" && old.Name == h.Name }), h)
	return err
}

// AddMedia adds a simulated stream from the command line.
func (c *Config) AddMedia(arg string) (err error) {
	var s Stream
	s.Name, s.Cost, s.Period, s.Phase, err = parseTiming(arg)
	c.Streams = append(slices.DeleteFunc(c.Streams, func(old Stream) bool { return s.Name != "" && old.Name == s.Name }), s)
	return err
}

// AddSources adds streams from the command line. One that has the name of a
// stream in the file only replaces its source.
func (c *Config) AddSources(args []string) {
	fromFile := len(c.Streams)
	for _, arg := range args {
		name, source := cutName(arg)
		if i := slices.IndexFunc(c.Streams[:fromFile], func(s Stream) bool { return s.Name == name }); name != "" && i >= 0 {
			c.Streams[i].Source = source
		} else {
			c.Streams = append(c.Streams, Stream{Name: name, Source: source})
		}
	}
}

// nameTheRest gives h1, h2... to tasks; and to streams their file's name, or
// cam1, cam2..., or in a simulation m1, m2...
func (c *Config) nameTheRest() {
	taken := map[string]bool{}
	numbered := func(prefix string, n int) string {
		for taken[fmt.Sprint(prefix, n)] {
			n++
		}
		return fmt.Sprint(prefix, n)
	}
	for _, h := range c.Hard {
		taken[h.Name] = true
	}
	for i := range c.Hard {
		if h := &c.Hard[i]; h.Name == "" {
			h.Name = numbered("h", i+1)
			taken[h.Name] = true
		}
	}
	clear(taken)
	for _, s := range c.Streams {
		taken[s.Name] = true
	}
	for i := range c.Streams {
		s := &c.Streams[i]
		switch stem := stem(s.Source); {
		case s.Name != "":
		case s.Source == "":
			s.Name = numbered("m", i+1)
		case strings.Contains(s.Source, ":/") || stem == "":
			s.Name = numbered("cam", i+1)
		case taken[stem]:
			s.Name = numbered(stem+"-", 2)
		default:
			s.Name = stem
		}
		taken[s.Name] = true
	}
}

// stem makes a valid name of a file's.
func stem(path string) string {
	base := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	runes := slices.DeleteFunc([]rune(base), unicode.IsControl)
	return strings.Trim(string(runes[:min(len(runes), maxName-4)]), " .")
}
