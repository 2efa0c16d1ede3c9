package main

import (
	"fmt"
	"os"
)

// decode compares whole runs on a minute of 1080p, start-up included.
func (b *bench) decode(p *page) error {
	long := b.path("minute.mp4")
	defer os.Remove(long)
	if _, err := b.finish(anyCPU, "ffmpeg", "-v", "error", "-y", "-stream_loop", "5", "-i", b.large.path, "-c", "copy", long); err != nil {
		return err
	}
	var ours, theirs, ratio, speedUp, hostSpeedUp values
	for range b.repeats {
		var runs [5]*process
		for i, c := range []struct {
			cpu  int
			args []string
		}{
			{b.lane, []string{b.binary, "decode", long}},
			{b.lane, []string{"ffmpeg", "-v", "error", "-threads", "1", "-i", long, "-f", "null", "-"}},
			{b.lane, []string{b.binary, "decode", long, long}},
			{anyCPU, []string{b.binary, "decode", long, long}},
			{anyCPU, []string{"sh", "-c", `f() { ffmpeg -nostdin -v error -threads 1 -i "$0" -f null -; }; f & f; wait`, long}},
		} {
			var err error
			if runs[i], err = b.finish(c.cpu, c.args...); err != nil {
				return err
			}
		}
		ours, theirs = append(ours, runs[0].cpu.Seconds()), append(theirs, runs[1].cpu.Seconds())
		ratio, speedUp = append(ratio, float64(runs[0].cpu)/float64(runs[1].cpu)), append(speedUp, float64(runs[2].elapsed)/float64(runs[3].elapsed))
		hostSpeedUp = append(hostSpeedUp, 2*float64(runs[1].elapsed)/float64(runs[4].elapsed))
	}
	p.table("Decoding a minute of 1080p from a file", "mpsd decode, CPU s", "ffmpeg, CPU s", "ratio", "two files: two lanes over one", "the same for two ffmpegs")
	p.row(ours.show(2), theirs.show(2), ratio.show(3), speedUp.show(2), hostSpeedUp.show(2))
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
