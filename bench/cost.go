package main

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"time"
)

// decode compares whole runs on a minute of 1080p, start-up included.
func (b *bench) decode(p *page) error {
	long := b.path("minute.mp4")
	defer os.Remove(long)
	if _, err := b.finish(anyCPU, "ffmpeg", "-v", "error", "-y", "-stream_loop", "5", "-i", b.large.path, "-c", "copy", long); err != nil {
		return err
	}
	ours, theirs := []string{b.binary, "decode", long}, []string{"ffmpeg", "-nostdin", "-v", "error", "-threads", "1", "-i", long, "-f", "null", "-"}
	var ratio, speedUp values
	for range b.repeats {
		// Side by side on two CPUs, and then swapped, both meet the same noise.
		var cpu [2]time.Duration
		for _, cpus := range [][2]int{{b.home, b.lane}, {b.lane, b.home}} {
			var runs [2]*process
			var errs [2]error
			var both sync.WaitGroup
			for i, args := range [][]string{ours, theirs} {
				both.Go(func() { runs[i], errs[i] = b.finish(cpus[i], args...) })
			}
			both.Wait()
			if errs != [2]error{} {
				return errors.Join(errs[:]...)
			}
			cpu[0], cpu[1] = cpu[0]+runs[0].cpu, cpu[1]+runs[1].cpu
		}
		one, err := b.finish(b.lane, b.binary, "decode", long, long)
		if err != nil {
			return err
		}
		two, err := b.finish(anyCPU, b.binary, "decode", long, long)
		if err != nil {
			return err
		}
		ratio, speedUp = append(ratio, float64(cpu[0])/float64(cpu[1])), append(speedUp, float64(one.elapsed)/float64(two.elapsed))
	}
	p.table("Decoding a minute of 1080p from a file", "CPU time of mpsd over ffmpeg's", "two files: speed of two lanes over one")
	p.row(ratio.show(3), speedUp.show(2))
	return nil
}

func (b *bench) growth(p *page) error {
	trials := []trial{
		{who: mpsd, clip: b.large, streams: 16}, {who: ffmpeg, clip: b.large, streams: 16},
		{who: mpsd, clip: b.small, streams: 10}, {who: mpsd, clip: b.small, streams: 100},
	}
	results, err := b.repeat(trials...)
	if err != nil {
		return err
	}
	p.table("Memory for 16 streams of 1080p, in MiB", "contender", "resident", "with shared pages counted once")
	for i, t := range trials[:2] {
		p.row(t.who, collect(results[i], func(r *result) float64 { return r.resident }).show(0), collect(results[i], func(r *result) float64 { return r.pss }).show(0))
	}
	p.table("Growth, with streams of 640x360", "streams", "fresh, %", "CPU µs for each fresh frame", "resident MiB for each stream")
	for i, t := range trials[2:] {
		runs := results[2+i]
		p.row(t.streams, collect(runs, func(r *result) float64 { return 100 * r.fresh / r.sent }).show(0),
			collect(runs, func(r *result) float64 { return 1e6 * r.cpu / r.fresh }).show(0),
			collect(runs, func(r *result) float64 { return r.resident / float64(t.streams) }).show(1))
	}
	decisions, err := b.finish(b.lane, "go", "test", "example.org/mpsd/scheduler", "-run", "^$", "-bench", "Decision")
	if err == nil {
		fmt.Fprintf(p, "\nOne scheduling decision with 100 tasks:\n\n```\n%s```\n", &decisions.stdout)
	}
	return err
}
