// Command bench measures mpsd beside ffmpeg, GStreamer and SCHED_DEADLINE, on
// the same clips and the same CPU, with the senders on another. "make bench"
// runs it; docs/performance.md gives the method.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"example.org/mpsd/internal/rt"
)

// bench is the setting that all sections share.
type bench struct {
	ctx         context.Context
	binary, dir string
	repeats     int
	home, lane  int // the CPUs of the senders, and of whatever is measured
	large       *clip
	small       *clip
}

type section struct {
	name string
	run  func(*bench, *page) error
}

var sections = []section{
	{"decode", (*bench).decode}, {"latency", (*bench).latency}, {"load", (*bench).load}, {"hard", (*bench).hard},
	{"capacity", (*bench).capacity}, {"growth", (*bench).growth}, {"server", (*bench).server}, {"cluster", (*bench).cluster}, {"soak", (*bench).soak},
}

func main() {
	log.SetFlags(log.Ltime)
	runtime.LockOSThread() // children are killed when the thread that started them ends
	b := new(bench)
	pflag.StringVar(&b.binary, "mpsd", "build/mpsd", "the binary to measure")
	pflag.StringVar(&b.dir, "out", "build/bench", "the folder for clips, tables and plots")
	pflag.IntVar(&b.repeats, "repeats", 3, "runs of each case")
	pflag.Parse()
	var stop func()
	b.ctx, stop = signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	err := b.run(pflag.Args())
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

// run runs the named sections, or all but the soak.
func (b *bench) run(names []string) (err error) {
	cpus := rt.Allowed()
	if len(cpus) < 2 || os.Geteuid() != 0 {
		return errors.New("the benchmark needs two CPUs, and root for the real-time classes")
	}
	b.home, b.lane = cpus[0], cpus[len(cpus)-1]
	if err := os.MkdirAll(b.dir, 0o777); err != nil {
		return err
	}
	if b.large, err = b.loadClip(1920, 1080, 4000); err != nil {
		return err
	}
	if b.small, err = b.loadClip(640, 360, 500); err != nil {
		return err
	}
	for _, tid := range threadsOf(os.Getpid()) {
		_ = rt.Pin(tid, b.home) // the thread may have ended
	}
	for _, name := range names {
		if !slices.ContainsFunc(sections, func(s section) bool { return s.name == name }) {
			return fmt.Errorf("there is no section %q", name)
		}
	}
	for _, s := range sections {
		if !slices.Contains(names, s.name) && (len(names) > 0 || s.name == "soak") {
			continue
		}
		p := new(page)
		err := s.run(b, p)
		fmt.Print(p)
		if err = errors.Join(err, os.WriteFile(b.path(s.name+".md"), []byte(p.String()), 0o666)); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

// page is a section's results, in Markdown.
type page struct{ strings.Builder }

func (p *page) table(title string, columns ...string) {
	fmt.Fprintf(p, "\n%s\n\n| %s |\n|%s\n", title, strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}

func (p *page) row(cells ...any) {
	for _, c := range cells {
		fmt.Fprintf(p, "| %v ", c)
	}
	p.WriteString("|\n")
}

// values are one figure from each repeat.
type values []float64

func (v values) quantile(q float64) float64 {
	if len(v) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(v))[int(q*float64(len(v)-1)+0.5)]
}

func (v values) median() float64 {
	if len(v) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(v))
	return (sorted[(len(v)-1)/2] + sorted[len(v)/2]) / 2
}

// show gives the median, and the range if there is one.
func (v values) show(decimals int) string {
	low, high := fmt.Sprintf("%.*f", decimals, v.quantile(0)), fmt.Sprintf("%.*f", decimals, v.quantile(1))
	if low == high {
		return low
	}
	return fmt.Sprintf("%.*f (%s–%s)", decimals, v.median(), low, high)
}

func collect[T any](runs []T, figure func(T) float64) (v values) {
	for _, r := range runs {
		v = append(v, figure(r))
	}
	return v
}
