package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"example.org/mpsd/internal/chart"
)

// streamsFor returns how many large streams make the given load on the lane.
func (b *bench) streamsFor(load float64) (int, error) {
	rate, err := b.fileRate(b.large)
	return max(int(math.Round(load*rate/frameRate)), 1), err
}

// sweep runs each contender at each load, and writes a table and a plot.
func (b *bench) sweep(p *page, name, title string, hard bool, loads []float64, contenders ...string) error {
	var trials []trial
	for _, load := range loads {
		n, err := b.streamsFor(load)
		if err != nil {
			return err
		}
		for _, who := range contenders {
			trials = append(trials, trial{who: who, clip: b.large, streams: n, hard: hard})
		}
	}
	// The host's speed drifts, so each round has a file rate of its own.
	results, ofRate := make([][]*result, len(trials)), make([]values, len(trials))
	for first := 0; first < len(trials); first += len(contenders) {
		for range b.repeats {
			if err := b.measureRate(b.large); err != nil {
				return err
			}
			for i := first; i < first+len(contenders); i++ {
				r, err := b.measure(trials[i])
				if err != nil {
					return err
				}
				results[i], ofRate[i] = append(results[i], r), append(ofRate[i], 100*r.fresh/b.large.rates[len(b.large.rates)-1])
			}
		}
	}
	rate := b.large.rates.median()
	p.table(fmt.Sprintf("%s. The CPU decodes the file at %s frames a second.", title, b.large.rates.show(0)),
		"streams", "contender", "fresh frames a second", "% of the file rate", "median age, ms", "longest dark, frames", "hard misses")
	plot := chart.Lines{Title: title, X: "1080p30 streams on one CPU", Y: "frames a second, within 200 ms", FromZero: true}
	for i, who := range contenders {
		plot.Series = append(plot.Series, chart.Series{Name: who, Colour: i})
	}
	for i, t := range trials {
		fresh, missed := collect(results[i], (*result).freshRate), "–"
		if hard {
			missed = collect(results[i], func(r *result) float64 { return float64(r.summary.HardMissed()) }).show(0)
		}
		age := collect(results[i], func(r *result) float64 { return r.ages.median() }).show(0)
		if !slices.ContainsFunc(results[i], func(r *result) bool { return len(r.ages) > 0 }) {
			age = "no picture"
		}
		p.row(t.streams, t.who, fresh.show(0), ofRate[i].show(0), age,
			collect(results[i], func(r *result) float64 { return r.darkest }).show(0), missed)
		series := &plot.Series[slices.Index(contenders, t.who)]
		low, high := fresh.quantile(0), fresh.quantile(1)
		series.Points = append(series.Points, chart.Point{X: float64(t.streams), Y: (low + high) / 2, Error: (high - low) / 2})
	}
	last := float64(trials[len(trials)-1].streams)
	plot.Series = append(plot.Series, chart.Series{Name: "decoding a file", Colour: 6, Dashed: true, Points: []chart.Point{{Y: rate}, {X: last, Y: rate}}})
	return plot.Save(b.path(name + ".png"))
}

func (b *bench) load(p *page) error {
	return b.sweep(p, "fresh", "Fresh frames against load", false, []float64{0.4, 0.7, 0.9, 1.2, 2}, mpsd, ffmpeg, gstreamer)
}

func (b *bench) hard(p *page) error {
	n, err := b.streamsFor(2)
	if err != nil {
		return err
	}
	pairs, err := b.repeat(trial{who: mpsd, clip: b.large, streams: n}, trial{who: mpsd, clip: b.large, streams: n, hard: true})
	if err != nil {
		return err
	}
	var kept values
	for i, alone := range pairs[0] {
		kept = append(kept, 100*pairs[1][i].fresh/alone.fresh)
	}
	p.table("What a hard task that takes half the CPU leaves of mpsd's fresh frames", "streams", "%")
	p.row(n, kept.show(0))
	return b.sweep(p, "fresh-hard", "Fresh frames beside a hard task of 10 ms every 20 ms", true, []float64{0.3, 2}, mpsd, ffmpeg, gstreamer, deadline, reclaim)
}

// capacity finds the most streams of which 99% of the frames are fresh. A count
// holds if it does so in one of two tries, since noise only ever lowers it.
func (b *bench) capacity(p *page) error {
	p.table("Streams that one CPU carries with 99% of their frames fresh", "size", mpsd, ffmpeg, gstreamer, "mpsd over the best peer")
	for _, c := range []*clip{b.large, b.small} {
		rate, err := b.fileRate(c)
		if err != nil {
			return err
		}
		var most []int
		for _, who := range []string{mpsd, ffmpeg, gstreamer} {
			holds, fails := int(0.25*rate/frameRate), int(1.15*rate/frameRate)+1
			for fails-holds > max(holds/25, 1) {
				n := (holds + fails) / 2
				ok, err := b.carries(trial{who: who, clip: c, streams: n})
				if err != nil {
					return err
				} else if ok {
					holds = n
				} else {
					fails = n
				}
			}
			most = append(most, holds)
		}
		p.row(strings.TrimSuffix(filepath.Base(c.path), ".mp4"), most[0], most[1], most[2], fmt.Sprintf("%.2f", float64(most[0])/float64(max(most[1], most[2]))))
	}
	return nil
}

func (b *bench) carries(t trial) (bool, error) {
	r, err := b.measure(t)
	if err == nil && r.fresh < 0.99*r.sent && r.fresh > 0.7*r.sent {
		r, err = b.measure(t)
	}
	return err == nil && r.fresh >= 0.99*r.sent, err
}
