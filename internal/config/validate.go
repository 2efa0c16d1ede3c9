package config

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"example.org/mpsd/internal/rt"
)

const maxName = 100 // characters

// Finish names what has no name, and checks all that can be checked without
// opening anything.
func (c *Config) Finish() error {
	c.nameTheRest()
	c.Cost = strings.ToLower(c.Cost)
	switch {
	case len(c.Hard) > MaxTasks:
		return fmt.Errorf("%d hard tasks are over the limit of %d", len(c.Hard), MaxTasks)
	case c.Interval.D() < 10*time.Millisecond:
		return fmt.Errorf("interval %v is under the limit of 10ms", c.Interval.D())
	case c.Cost != "uniform" && c.Cost != "fixed":
		return fmt.Errorf("cost is %q: use uniform or fixed", c.Cost)
	case c.Runs < 1 || !(c.CostScale > 0 && c.CostScale <= 1000):
		return errors.New("runs must be 1 or more, and cost-scale above 0 and at most 1000")
	case c.Threads < 1 || c.Threads > MaxThreads:
		return fmt.Errorf("threads is %d, outside the limits of 1 and %d", c.Threads, MaxThreads)
	case c.Memory == 0 || c.StoreSegment == 0:
		return errors.New("memory and store-segment must be above zero")
	case c.MediaDir != "" && !isDir(c.MediaDir):
		return fmt.Errorf("media-dir %s is not a folder", c.MediaDir)
	case c.Cluster != "" && c.ClusterListen != "":
		return errors.New("give cluster or cluster-listen, not both")
	case (c.HTTPCert == "") != (c.HTTPKey == "") || (c.ClusterCert == "") != (c.ClusterKey == ""):
		return errors.New("TLS needs both a certificate and its key")
	}
	for i, h := range c.Hard {
		if err := h.Validate(); err != nil {
			return err
		}
		if slices.ContainsFunc(c.Hard[:i], func(other Hard) bool { return other.Name == h.Name }) {
			return fmt.Errorf("two hard tasks are named %q", h.Name)
		}
	}
	for i := range c.Streams {
		s := &c.Streams[i]
		if err := errors.Join(s.Validate(), s.CheckTrigger(c.Hard)); err != nil {
			return err
		}
		if slices.ContainsFunc(c.Streams[:i], func(other Stream) bool { return other.Name == s.Name }) {
			return fmt.Errorf("two streams are named %q", s.Name)
		}
	}
	return nil
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Lanes returns the CPUs that are lanes.
func (c *Config) Lanes() ([]int, error) {
	if c.CPUs == "" {
		all := rt.Allowed()
		return all[:min(len(all), MaxLanes)], nil
	}
	cpus, err := rt.ParseCPUs(c.CPUs)
	if len(cpus) > MaxLanes {
		err = fmt.Errorf("%d CPUs are over the limit of %d", len(cpus), MaxLanes)
	}
	return cpus, err
}

// checkName accepts any short line of text, but for those that a URL's path
// cannot hold.
func checkName(name string) error {
	if name == "" || name == "." || name == ".." || utf8.RuneCountInString(name) > maxName ||
		!utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return fmt.Errorf("%.120q is not a name: use 1 to %d printable characters, and not just one or two dots", name, maxName)
	}
	return nil
}

// Validate checks one task.
func (h *Hard) Validate() error {
	if err := checkName(h.Name); err != nil {
		return fmt.Errorf("hard task: %w", err)
	}
	if err := h.Timing().Validate(); err != nil {
		return fmt.Errorf("hard task %s is not admitted: %w", h.Name, err)
	}
	return nil
}

// Validate checks one stream, and puts its pattern in capitals.
func (s *Stream) Validate() error {
	if err := checkName(s.Name); err != nil {
		return fmt.Errorf("stream: %w", err)
	}
	if err := s.check(); err != nil {
		return fmt.Errorf("stream %s: %w", s.Name, err)
	}
	return nil
}

func (s *Stream) check() error {
	const day = Duration(24 * time.Hour)
	s.Pattern = strings.ToUpper(s.Pattern)
	switch _, err := netip.ParseAddr(s.Sender); {
	case s.Sender != "" && err != nil:
		return fmt.Errorf("sender %q is not an IP address", s.Sender)
	case s.Weight != 0 && !(s.Weight >= 0.001 && s.Weight <= 1000):
		return fmt.Errorf("weight %v is outside the limits of 0.001 and 1000", s.Weight)
	case s.Threads < 0 || s.Threads > MaxThreads:
		return fmt.Errorf("threads is %d, outside the limits of 1 and %d", s.Threads, MaxThreads)
	case (s.Cost == 0) != (s.Period == 0) || max(s.Cost, s.Period, s.Phase) > day:
		return errors.New("cost and period must both be above zero, and at most a day")
	case strings.HasSuffix(strings.ToLower(s.Source), ".toml"):
		return errors.New("its source looks like a configuration: give that with --config")
	case s.Source == "" && s.Cost == 0:
		return errors.New("it needs a source, or in a simulation a cost and a period")
	case strings.Trim(s.Pattern, "IPB") != "" || s.Pattern != "" && s.Pattern[0] != 'I':
		return fmt.Errorf("pattern %q must be I, then any of I, P and B", s.Pattern)
	case s.Reorder.D() > time.Second:
		return fmt.Errorf("reorder %v is over the limit of 1s", s.Reorder.D())
	case s.Watch != nil:
		return s.Watch.check()
	}
	return nil
}

func (w *Watch) check() error {
	r := w.Region
	if r != nil && (len(r) != 4 || !(r[0] >= 0 && r[1] >= 0 && r[2] > 0 && r[3] > 0 && r[0]+r[2] <= 1.0001 && r[1]+r[3] <= 1.0001)) {
		return fmt.Errorf("watch region %v must be [left, top, width, height], as fractions of the picture", r)
	}
	if !(w.Threshold >= 0 && w.Threshold <= 255 && w.Area >= 0 && w.Area <= 1) {
		return errors.New("watch threshold must be from 0 to 255, and area from 0 to 1")
	}
	return nil
}

// CheckTrigger checks that the task which the stream triggers is among tasks.
func (s *Stream) CheckTrigger(tasks []Hard) error {
	if s.Watch == nil || s.Watch.Trigger == "" || slices.ContainsFunc(tasks, func(h Hard) bool { return h.Name == s.Watch.Trigger && h.Sporadic }) {
		return nil
	}
	return fmt.Errorf("stream %s triggers %q, but there is no sporadic hard task of that name", s.Name, s.Watch.Trigger)
}
