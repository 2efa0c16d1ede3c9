package main

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.org/mpsd/internal/chart"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
)

func TestBisectionEndsAtTheLimitOrWithinFourPercentBelow(t *testing.T) {
	for limit := 3; limit < 200; limit++ {
		got, err := bisect(3, 200, func(count int) (bool, error) { return count <= limit, nil })
		if least := 0.96 * float64(limit); err != nil || got > limit || float64(got) < least {
			t.Errorf("got %d and the error %v, want from %.1f to %d", got, err, least, limit)
		}
	}
}

func TestBisectionStopsAtAnError(t *testing.T) {
	want := errors.New("interrupted")
	if _, err := bisect(1, 10, func(int) (bool, error) { return false, want }); !errors.Is(err, want) {
		t.Errorf("got the error %v, want %v", err, want)
	}
}

func TestOnlyANearMissGetsASecondTry(t *testing.T) {
	for _, tc := range []struct {
		percentFresh []float64
		want         bool
		wantTries    int
	}{
		{percentFresh: []float64{99, 0}, want: true, wantTries: 1},
		{percentFresh: []float64{98, 100}, want: true, wantTries: 2},
		{percentFresh: []float64{71, 98, 100}, want: false, wantTries: 2},
		{percentFresh: []float64{69, 100}, want: false, wantTries: 1},
	} {
		tries := 0
		measure := func(trial) (*result, error) {
			tries++
			return resultWith(tc.percentFresh[tries-1]), nil
		}
		got, err := carries(measure, trial{})
		if err != nil || got != tc.want || tries != tc.wantTries {
			t.Errorf("with %v%% fresh, got %v after %d tries and the error %v, want %v after %d",
				tc.percentFresh, got, tries, err, tc.want, tc.wantTries)
		}
	}
}

// smallSweep has one load, at which mpsd is fresh and ffmpeg shows nothing.
func smallSweep() (sweep, []sweepPoint) {
	missedOne := &report.Summary{Hard: []report.Hard{{Missed: 1}}}
	s := sweep{title: "Sweep", contenders: []contender{mpsd, ffmpeg}}
	return s, []sweepPoint{
		{
			trial: trial{contender: mpsd, streams: 4},
			runs: results{
				{freshRate: 100, ages: samples{3}, longestGap: 2, summary: missedOne},
				{freshRate: 120, ages: samples{5}, longestGap: 2, summary: missedOne},
			},
			percentOfFileRate: samples{50},
		},
		{
			trial: trial{contender: ffmpeg, streams: 4},
			runs:  results{{longestGap: 150, summary: new(report.Summary)}},
		},
	}
}

func TestASweepsTableMarksWhatWasNotMeasured(t *testing.T) {
	for withHardTask, want := range map[bool]string{
		false: "| 4 | mpsd | 110 (100–120) | 50 | 4 (3–5) | 2 | – |\n| 4 | ffmpeg | 0 | 0 | no picture | 150 | – |\n",
		true:  "| 4 | mpsd | 110 (100–120) | 50 | 4 (3–5) | 2 | 1 |\n| 4 | ffmpeg | 0 | 0 | no picture | 150 | 0 |\n",
	} {
		s, points := smallSweep()
		s.withHardTask = withHardTask
		p := new(page)
		s.writeTable(p, points, samples{220})
		if !strings.HasSuffix(p.String(), want) {
			t.Errorf("got the page:%s\nwant it to end with:\n%s", p, want)
		}
	}
}

func TestASweepsErrorBarsSpanTheRepeats(t *testing.T) {
	s, points := smallSweep()
	want := []chart.Series{
		{Name: "mpsd", Colour: 0, Points: []chart.Point{{X: 4, Y: 110, Error: 10}}},
		{Name: "ffmpeg", Colour: 1, Points: []chart.Point{{X: 4}}},
		{Name: "decoding a file", Colour: chart.Black, Dashed: true, Points: []chart.Point{{Y: 220}, {X: 4, Y: 220}}},
	}
	if got := s.plot(points, 220).Series; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAHistogramGivesTheUpperEdgeOfEachWakeUpsBucket(t *testing.T) {
	const output = "# Histogram\n000000 000000\n000009 000002\n000120 000001\n# Total: 000000003\n"
	want := samples{10, 10, 121}
	if got := parseHistogram(output); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestALeakIsGrowthBeyondItsToleranceAfterTheWarmUp(t *testing.T) {
	warm := resources{residentMiB: 100, controlHeapKiB: 1000, goroutines: 35, descriptors: 60}
	peak := warm
	peak.residentMiB = 120
	for _, tc := range []struct {
		name string
		grow func(*resources)
		want bool
	}{
		{name: "nothing", grow: func(*resources) {}, want: false},
		{name: "memory within 5% of the peak", grow: func(r *resources) { r.residentMiB = 125 }, want: false},
		{name: "more memory", grow: func(r *resources) { r.residentMiB = 127 }, want: true},
		{name: "64 KiB of heap", grow: func(r *resources) { r.controlHeapKiB += 64 }, want: false},
		{name: "68 KiB of heap", grow: func(r *resources) { r.controlHeapKiB += 68 }, want: true},
		{name: "two goroutines", grow: func(r *resources) { r.goroutines += 2 }, want: false},
		{name: "three goroutines", grow: func(r *resources) { r.goroutines += 3 }, want: true},
		{name: "one descriptor", grow: func(r *resources) { r.descriptors++ }, want: true},
	} {
		last := warm
		tc.grow(&last)
		if got := leaks([]resources{{}, warm, warm, peak, last}); got != tc.want {
			t.Errorf("%s is a leak: got %v, want %v", tc.name, got, tc.want)
		}
	}
}

func TestEveryReceivedFrameMustBeDecodedOrDropped(t *testing.T) {
	for _, tc := range []struct {
		stream report.Stream
		want   bool
	}{
		{stream: report.Stream{Received: 10, Decoded: 7, Dropped: 3}, want: true},
		{stream: report.Stream{Received: 10, Decoded: 7, Dropped: 2}, want: false},
		{stream: report.Stream{Received: 10, Decoded: 7, Dropped: 3, Pending: 1}, want: false},
	} {
		if got := checkAccounting([]report.Stream{tc.stream}) == nil; got != tc.want {
			t.Errorf("%+v is accounted for: got %v, want %v", tc.stream, got, tc.want)
		}
	}
}

func TestACameraChangesSizeOnlyAtAKeyFrame(t *testing.T) {
	clips := []*clip{{path: "one"}, {path: "other"}}
	disturb := randomDisturbances(clips...)
	c := &camera{clip: clips[0]}
	var switches, restarts int
	for range soakMinutes * 60 * frameRate {
		before := *c
		disturb(c)
		if c.header.SSRC != before.header.SSRC {
			restarts++
		}
		if c.clip != before.clip {
			switches++
			if c.nextFrame%groupSize != 0 {
				t.Errorf("the clip changed at frame %d, want a key frame", c.nextFrame)
			}
		}
		c.nextFrame++
	}
	if switches == 0 || restarts == 0 {
		t.Errorf("got %d changes of size and %d restarts in a soak, want some of each", switches, restarts)
	}
}

func TestAPlacementIsSettledWhenEachStreamHasOneOwner(t *testing.T) {
	for _, tc := range []struct {
		// hosts gives the streams of each host, with a letter for a name.
		hosts       []string
		wantPerHost samples
		want        bool
	}{
		{hosts: []string{"ab", "c"}, wantPerHost: samples{2, 1}, want: true},
		{hosts: []string{"ab", ""}, wantPerHost: samples{2, 0}, want: false},
		{hosts: []string{"ab", "b"}, wantPerHost: samples{2, 1}, want: false},
		{hosts: []string{"ab", "bc"}, wantPerHost: samples{2, 2}, want: false},
	} {
		var hosts []*simulatedHost
		for _, names := range tc.hosts {
			host := newSimulatedHost(names)
			for _, name := range names {
				host.streams[string(name)] = config.Stream{Name: string(name)}
			}
			hosts = append(hosts, host)
		}
		perHost, settled := placement(hosts, 3)
		if settled != tc.want || !slices.Equal(perHost, tc.wantPerHost) {
			t.Errorf("%q: got %v and %v, want %v and %v", tc.hosts, perHost, settled, tc.wantPerHost, tc.want)
		}
	}
}
