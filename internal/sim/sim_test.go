package sim

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

// result is everything that a simulation reports.
type result struct {
	*report.Summary
	frames []report.Frame
	// schedule holds each slice as a name and a span in milliseconds, such as "m 0-4".
	schedule []string
}

// simulate runs a workload, as one report interval unless the options say otherwise.
func simulate(t *testing.T, w Workload, opt Options) result {
	t.Helper()
	var r result
	if opt.Interval == 0 {
		opt.Interval = opt.Duration
	}
	opt.OnFrame = func(f report.Frame) { r.frames = append(r.frames, f) }
	opt.OnSlice = func(s trace.Slice) {
		r.schedule = append(r.schedule, fmt.Sprintf("%s %d-%d", s.Name, s.Start/ms, s.End/ms))
	}
	summary, err := Run(w, opt)
	if err != nil {
		t.Fatal(err)
	}
	r.Summary = summary
	return r
}

// costs returns the true cost of each frame of a stream.
func (r result) costs(stream string) []time.Duration {
	var costs []time.Duration
	for _, f := range r.frames {
		if f.Stream == stream {
			costs = append(costs, f.Cost)
		}
	}
	return costs
}

func oneStream(cost, period time.Duration) Workload {
	return Workload{Streams: []Stream{{Name: "m", Stream: scheduler.Stream{Cost: cost, Period: period}}}}
}

func oneTask(task scheduler.Hard) Workload { return Workload{Hard: []Hard{{Name: "h", Hard: task}}} }

func TestThePapersExperimentHasALoadOfOne(t *testing.T) {
	w := Experiment()
	if math.Abs(w.HardLoad()-0.5) > 1e-9 || math.Abs(w.Load()-1) > 1e-9 {
		t.Errorf("got a hard load of %v and a load of %v, want 0.5 and 1", w.HardLoad(), w.Load())
	}
}

func TestALateFrameDelaysTheNext(t *testing.T) {
	w := oneStream(4*ms, 10*ms)
	w.Streams[0].Costs = []time.Duration{13 * ms}
	r := simulate(t, w, Options{Duration: 22 * ms, Fixed: true})

	if want := []string{"m 0-13", "m 13-17", "m 20-22"}; !slices.Equal(r.schedule, want) {
		t.Errorf("got the schedule %q, want %q", r.schedule, want)
	}
	s := r.Streams[0]
	if s.Received != 3 || s.Decoded != 2 || s.Pending != 1 {
		t.Errorf("got %+v, want 3 frames received, 2 decoded and 1 pending", s)
	}
	if s.Late != 1 || s.MeanTardiness != 1.5 {
		t.Errorf("got %d late and a mean tardiness of %v ms, want 1 and 1.5", s.Late, s.MeanTardiness)
	}
}

func TestOnABorderAFinishCountsEarlierAndAnArrivalLater(t *testing.T) {
	// Frames run from 0 to 10 ms and from 20 ms on. The last interval is half as long as the others.
	r := simulate(t, oneStream(10*ms, 20*ms), Options{Duration: 25 * ms, Interval: 10 * ms, Fixed: true})
	var got []string
	for _, iv := range r.Intervals {
		got = append(got, fmt.Sprintf("to %v: %d in, %d out, cpu %v", iv.End, iv.Ideal, iv.Decoded, iv.CPU))
	}
	want := []string{"to 10: 1 in, 1 out, cpu 1", "to 20: 0 in, 0 out, cpu 0", "to 25: 1 in, 0 out, cpu 1"}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	if r.CPU != 0.6 {
		t.Errorf("got a CPU use of %v over the run, want 0.6", r.CPU)
	}
}

func TestASporadicTaskComesAsOftenAsItMay(t *testing.T) {
	w := oneTask(scheduler.Hard{Cost: 2 * ms, Period: 10 * ms, Deadline: 5 * ms, Sporadic: true})
	r := simulate(t, w, Options{Duration: 25 * ms})
	if want := []string{"h 0-2", "h 10-12", "h 20-22"}; !slices.Equal(r.schedule, want) {
		t.Errorf("got the schedule %q, want %q", r.schedule, want)
	}
	want := report.Hard{
		Name:        "h",
		Jobs:        3,
		MaxResponse: 2,
		Cost:        2,
		Period:      10,
		Deadline:    5,
		Sporadic:    true,
	}
	if r.Hard[0] != want {
		t.Errorf("got  %+v\nwant %+v", r.Hard[0], want)
	}
}

func TestAMissAtTheVeryEndCounts(t *testing.T) {
	// The stream makes the server period 10 ms, so the paper's server gives the task only 2 ms by its deadline.
	w := oneStream(ms, 10*ms)
	w.Hard = oneTask(scheduler.Hard{Cost: 4 * ms, Period: 20 * ms, Deadline: 5 * ms}).Hard
	r := simulate(t, w, Options{Policy: scheduler.MPSPaper, Duration: 5 * ms, Fixed: true})
	if h := r.Hard[0]; h.Jobs != 1 || h.Missed != 1 || h.MaxResponse != 5 {
		t.Errorf("got %+v, want one job, abandoned after 5 ms", h)
	}
	if got := r.Intervals[0].HardMissed; got != 1 {
		t.Errorf("the interval has %d misses, want 1", got)
	}
}

func TestDrawnCostsFillTheirRange(t *testing.T) {
	for _, tc := range []struct {
		mean      time.Duration
		low, high time.Duration
	}{
		{mean: 4 * ms, low: ms, high: 7 * ms},
		{mean: ms, low: ms / 4, high: 7 * ms / 4},
	} {
		costs := simulate(t, oneStream(tc.mean, 10*ms), Options{Duration: 3 * time.Second, Seed: 1}).costs("m")
		least := slices.Min(costs)
		most := slices.Max(costs)
		edge := (tc.high - tc.low) / 20
		within := least >= tc.low && most <= tc.high
		reachesBothEnds := least < tc.low+edge && most > tc.high-edge
		if !within || !reachesBothEnds {
			t.Errorf("mean %v: got costs from %v to %v, want from %v to %v", tc.mean, least, most, tc.low, tc.high)
		}
	}
}

func TestScaleChangesTrueCostsAndNotBudgets(t *testing.T) {
	r := simulate(t, oneStream(4*ms, 10*ms), Options{Duration: 10 * ms, Fixed: true, Scale: 1.5})
	if r.Streams[0].MeanCost != 6 || r.Lanes[0].MediaBudget != 4 {
		t.Errorf("got a cost of %v and a budget of %v, want 6 and 4", r.Streams[0].MeanCost, r.Lanes[0].MediaBudget)
	}
}

func TestASeedGivesEveryPolicyTheSameCosts(t *testing.T) {
	firstCosts := func(p scheduler.Policy, seed uint64) []time.Duration {
		return simulate(t, Experiment(), Options{Policy: p, Duration: time.Second, Seed: seed}).costs("m1")[:10]
	}
	want := firstCosts(scheduler.MPS, 1)
	for p := range scheduler.CBSThrottled + 1 {
		if got := firstCosts(p, 1); !slices.Equal(got, want) {
			t.Errorf("%v: got %v, want %v", p, got, want)
		}
	}
	if got := firstCosts(scheduler.MPS, 2); slices.Equal(got, want) {
		t.Errorf("another seed gave %v too, want other costs", got)
	}
}

func TestRunsTakeSuccessiveSeedsAndOnlyTheFirstIsLogged(t *testing.T) {
	first := simulate(t, Experiment(), Options{Duration: time.Second, Seed: 5})
	second := simulate(t, Experiment(), Options{Duration: time.Second, Seed: 6})
	both := simulate(t, Experiment(), Options{Duration: time.Second, Seed: 5, Runs: 2})

	if want := first.Intervals[0].Late + second.Intervals[0].Late; both.Intervals[0].Late != want {
		t.Errorf("got %d late frames, want the sum, %d", both.Intervals[0].Late, want)
	}
	if want := (first.CPU + second.CPU) / 2; math.Abs(both.CPU-want) > 1e-4 {
		t.Errorf("got a CPU use of %v, want the mean, %v", both.CPU, want)
	}
	if !slices.Equal(both.frames, first.frames) || !slices.Equal(both.schedule, first.schedule) {
		t.Errorf("got %d frames and %d slices, want exactly the first run's %d and %d",
			len(both.frames), len(both.schedule), len(first.frames), len(first.schedule))
	}
}

func TestFramesFollowThePatternAndTheRTPClock(t *testing.T) {
	w := oneStream(ms, 40*ms)
	w.Streams[0].Pattern = "IPB"
	var got []string
	for _, f := range simulate(t, w, Options{Duration: 160 * ms}).frames {
		got = append(got, fmt.Sprintf("%c@%d", f.Type, f.Timestamp))
	}
	if want := []string{"I@0", "P@3600", "B@7200", "I@10800"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if share := w.Streams[0].KeyShare; share != 0 {
		t.Errorf("the caller's stream got a key share of %v, want it unchanged", share)
	}
}

func TestAPatternGivesTheSharesOfTheCost(t *testing.T) {
	for pattern, want := range map[string]scheduler.Stream{
		"":     {Cost: ms, DisposableShare: 1},
		"I":    {Cost: ms, KeyShare: 1},
		"IPBB": {Cost: ms, KeyShare: 0.25, DisposableShare: 0.5},
	} {
		s := Stream{Stream: scheduler.Stream{Cost: ms}, Pattern: pattern}
		s.setSharesFromPattern()
		if s.Stream != want {
			t.Errorf("%q: got %+v, want %+v", pattern, s.Stream, want)
		}
	}
}

func TestUnderOverloadEveryFrameIsCountedOnce(t *testing.T) {
	w := oneStream(20*ms, 10*ms)
	w.Streams[0].Pattern = "IPBB"
	r := simulate(t, w, Options{Duration: time.Second, MaxAge: 100 * ms})

	seen := map[time.Duration]bool{}
	var dropped int64
	for _, f := range r.frames {
		if seen[f.Arrival] {
			t.Fatalf("the frame of %v was reported twice, want once", f.Arrival)
		}
		seen[f.Arrival] = true
		if f.Outcome != report.Decoded {
			dropped++
		}
	}
	s := r.Streams[0]
	if dropped == 0 || s.Dropped != dropped {
		t.Errorf("the log has %d drops and the summary %d, want the same number above zero", dropped, s.Dropped)
	}
	if got := int64(len(seen)) + s.Pending; got != 100 {
		t.Errorf("got %d frames logged or pending, want 100", got)
	}
}

func TestWhatCannotRunIsRefusedWithAReason(t *testing.T) {
	valid := Options{Duration: time.Second, Interval: time.Second}
	for _, tc := range []struct {
		w    Workload
		opt  Options
		want string
	}{
		{opt: Options{Interval: time.Second}, want: "must be above zero"},
		{opt: Options{Duration: time.Second}, want: "must be above zero"},
		{opt: Options{Duration: time.Hour, Interval: ms}, want: "at most 1048576 intervals"},
		{w: oneTask(scheduler.Hard{Cost: 2 * ms, Period: ms}), opt: valid, want: "hard task h is not admitted"},
		{w: oneStream(ms, 0), opt: valid, want: "stream m: "},
	} {
		_, err := Run(tc.w, tc.opt)
		wantError(t, err, tc.want)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func TestThePictureAgeRisesFromTheCostByAPeriod(t *testing.T) {
	stream := Stream{Name: "gate", Stream: scheduler.Stream{Cost: 10 * time.Millisecond, Period: 40 * time.Millisecond}}
	opt := Options{Duration: 4 * time.Second, Interval: time.Second, Fixed: true, Runs: 2}
	s, err := Run(Workload{Streams: []Stream{stream}}, opt)
	testkit.Must(t, err)
	ages := []report.PictureAge{s.Streams[0].PictureAge, s.Intervals[0].PictureAge, s.Intervals[3].PictureAge}
	for _, got := range ages {
		if got.MeanAge != 30 || got.P99Age < 49 || got.P99Age > 50 {
			t.Errorf("got %+v, want a mean of 30 and a p99 just under 50", got)
		}
	}
}

func TestEveryJobIsReportedWithItsDeadlineAndItsFate(t *testing.T) {
	const ms = time.Millisecond
	w := Workload{
		Hard:    []Hard{{Name: "h", Hard: scheduler.Hard{Cost: 5 * ms, Period: 10 * ms, Deadline: 8 * ms}}},
		Streams: []Stream{{Name: "m", Stream: scheduler.Stream{Cost: 6 * ms, Period: 10 * ms}}},
	}
	var got []trace.Job
	onJob := func(j trace.Job) { got = append(got, j) }
	_, err := Run(w, Options{Duration: 21 * ms, Interval: time.Second, Fixed: true, Runs: 2, OnJob: onJob})
	testkit.Must(t, err)
	want := []trace.Job{
		{Name: "h", Hard: true, Deadline: 8 * ms},
		{Name: "h", Hard: true, Release: 10 * ms, Deadline: 18 * ms},
		{Name: "m", Deadline: 10 * ms, Missed: true},
		{Name: "h", Hard: true, Release: 20 * ms, Deadline: 28 * ms},
		{Name: "m", Release: 10 * ms, Deadline: 20 * ms, Missed: true},
		{Name: "m", Release: 20 * ms, Deadline: 30 * ms},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
