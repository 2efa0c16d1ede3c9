package main

import (
	"context"
	"fmt"
	"strings"
	"time"
)

func (b *bench) latency(p *page) error {
	var trials []trial
	for _, who := range []string{mpsd, ffmpeg, gstreamer} {
		trials = append(trials, trial{who: who, clip: b.large, streams: 1, window: 10 * time.Second})
	}
	results, err := b.repeat(trials...)
	if err != nil {
		return err
	}
	p.table("From last packet to picture, one 1080p stream, in ms", "contender", "median", "p99", "p99 less the decoding")
	for i, t := range trials {
		wait := "–"
		if t.who == mpsd {
			wait = collect(results[i], func(r *result) float64 { return r.waits.quantile(0.99) }).show(2)
		}
		p.row(t.who, collect(results[i], func(r *result) float64 { return r.ages.median() }).show(1),
			collect(results[i], func(r *result) float64 { return r.ages.quantile(0.99) }).show(1), wait)
	}
	return b.wakeUps(p)
}

// wakeUps compares the dispatcher's latency with the host's own in the same run.
func (b *bench) wakeUps(p *page) error {
	n, err := b.streamsFor(2)
	if err != nil {
		return err
	}
	p.table(fmt.Sprintf("A hard task of 1 ms every 5 ms, with %d streams saturating its lane; latencies in µs", n),
		"jobs", "missed", "mpsd p99", "mpsd worst", "cyclictest p99", "cyclictest worst", "ratio at p99")
	for range b.repeats {
		var host values
		r, err := b.measure(trial{
			who: mpsd, clip: b.large, streams: n, args: []string{"--hard", "1ms/5ms"}, window: 12 * time.Second,
			during: func(context.Context) (err error) {
				host, err = b.hostLatencies(15 * time.Second)
				return err
			},
		})
		if err != nil {
			return err
		}
		h, lane := r.summary.Hard[0], r.summary.Lanes[0]
		p.row(h.Jobs, h.Missed, int(1e3*lane.LatencyP99), int(1e3*lane.LatencyMax), host.quantile(0.99), host.quantile(1),
			fmt.Sprintf("%.2f", 1e3*lane.LatencyP99/host.quantile(0.99)))
	}
	return nil
}

// hostLatencies runs cyclictest on the lane, above the dispatcher, so that it
// sees the host's own stalls and none of ours. They are in µs, up to a second.
func (b *bench) hostLatencies(length time.Duration) (latencies values, err error) {
	c, err := b.finish(anyCPU, "cyclictest", "-q", "-m", "-p", "90", "-i", "4999", "-D", fmt.Sprint(length.Seconds()), "-h", "1000000",
		fmt.Sprint("--affinity=", b.lane), fmt.Sprint("--mainaffinity=", b.home))
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(c.stdout.String()) {
		var micros, count int
		for _, _ = fmt.Sscanf(line, "%d %d", &micros, &count); count > 0; count-- {
			latencies = append(latencies, float64(micros+1)) // a bucket's upper edge, as mpsd reports
		}
	}
	return latencies, nil
}
