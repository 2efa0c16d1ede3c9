package scheduler_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/sim"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/scheduler"
)

// This file follows the paper claim by claim.

func experiment(t *testing.T, p scheduler.Policy, scale float64) *report.Summary {
	t.Helper()
	return simulate(t, sim.Experiment(), sim.Options{
		Policy:   p,
		Duration: sim.ExperimentLength,
		Seed:     1,
		Runs:     100,
		Scale:    scale,
	})
}

func TestEquation1AdmitsUpToALoadOfOne(t *testing.T) {
	hard := []scheduler.Hard{{Cost: 21 * ms, Period: 30 * ms}, {Cost: 6 * ms, Period: 30 * ms}}
	stream := scheduler.Stream{Cost: 2 * ms, Period: 20 * ms, Floor: scheduler.QualityFull}
	if err := scheduler.Admit(hard, []scheduler.Stream{stream}, 1); err != nil {
		t.Errorf("load 1: %v", err)
	}
	stream.Cost += time.Microsecond
	if scheduler.Admit(hard, []scheduler.Stream{stream}, 1) == nil {
		t.Error("a load over 1 was admitted")
	}
}

func TestEquations2And3GiveTheBudgets(t *testing.T) {
	for _, tc := range []struct {
		w    sim.Workload
		want report.Lane
	}{
		{w: sim.Example1(), want: report.Lane{ServerPeriod: 30, HardBudget: 14, MediaBudget: 14}},
		{w: sim.Experiment(), want: report.Lane{ServerPeriod: 30, HardBudget: 15, MediaBudget: 15}},
	} {
		if got := simulate(t, tc.w, sim.Options{Duration: ms}).Lanes[0]; got != tc.want {
			t.Errorf("got %+v, want %+v", got, tc.want)
		}
	}
}

func TestExample1Schedule(t *testing.T) {
	var got []string
	simulate(t, sim.Example1(), sim.Options{
		Policy:   scheduler.MPSPaper,
		Duration: 50 * ms,
		Fixed:    true,
		OnSlice: func(s trace.Slice) {
			got = append(got, fmt.Sprintf("%s %d-%d", s.Name, s.Start/ms, s.End/ms))
		},
	})
	const want = "H1 2-7, M1 7-11, H2 11-20, M1 20-26, M2 26-30, H2 32-38, H1 38-43, M2 43-50"
	if s := strings.Join(got, ", "); s != want {
		t.Errorf("got  %s\nwant %s", s, want)
	}
}

func TestANewHardTaskTakesItsBandwidthFromVideo(t *testing.T) {
	s, err := scheduler.New(scheduler.Config{Tasks: 2, Streams: 1})
	must(t, err)
	must(t, s.AddHard(0, 0, scheduler.Hard{Cost: 15 * ms, Period: 30 * ms}))
	must(t, s.SetStream(0, 0, scheduler.Stream{Cost: 20 * ms, Period: 40 * ms}))
	must(t, s.AddHard(ms, 1, scheduler.Hard{Cost: 10 * ms, Period: 50 * ms}))
	if ts, eh, em := s.Budgets(); ts != 30*ms || eh != 21*ms || em != 9*ms {
		t.Errorf("Ts, E_H, E_M = %v, %v, %v; want 30ms, 21ms, 9ms", ts, eh, em)
	}
	s.RemoveHard(2*ms, 0)
	if ts, eh, em := s.Budgets(); ts != 40*ms || eh != 8*ms || em != 20*ms {
		t.Errorf("after one left: Ts, E_H, E_M = %v, %v, %v; want 40ms, 8ms, 20ms", ts, eh, em)
	}
}

// The paper claims that its algorithm meets every hard deadline. It does not.
func TestOnlyTheLiteralAlgorithmMisses(t *testing.T) {
	w := sim.Workload{
		Hard: []sim.Hard{
			{Name: "H1", Hard: scheduler.Hard{Cost: 21 * ms, Period: 30 * ms, Phase: 5 * ms}},
			{Name: "H2", Hard: scheduler.Hard{Cost: 6 * ms, Period: 30 * ms, Phase: 10 * ms}},
		},
		Streams: []sim.Stream{{Name: "M", Stream: scheduler.Stream{Cost: 2 * ms, Period: 20 * ms}}},
	}
	for p := range scheduler.CBSThrottled + 1 {
		s := simulate(t, w, sim.Options{Policy: p, Duration: 41 * ms, Fixed: true})
		want := p == scheduler.MPSPaper
		if missed := s.Hard[1].Missed > 0; missed != want {
			t.Errorf("%v: H2 missed = %v, want %v", p, missed, want)
		}
	}
}

func TestMPSBeatsThrottledCBSAsInSection4(t *testing.T) {
	mps := experiment(t, scheduler.MPSPaper, 1)
	cbs := experiment(t, scheduler.CBSThrottled, 1)
	if n := mps.HardMissed() + cbs.HardMissed(); n != 0 {
		t.Errorf("%d hard deadlines missed, want none", n)
	}
	for i, m := range mps.Intervals {
		c := cbs.Intervals[i]
		lessLate := m.MeanTardiness < c.MeanTardiness && m.Late < c.Late
		moreDone := m.CPU > c.CPU && m.Decoded > c.Decoded
		if !lessLate || !moreDone {
			t.Errorf("interval %d: MPS %+v is not ahead of CBS %+v", i, m, c)
		}
	}
}

func TestSlackBeatsThePaper(t *testing.T) {
	for scale, limit := range map[float64]float64{1: 0.6, 0.9: 0.1} {
		slack := experiment(t, scheduler.MPSSlack, scale)
		paper := experiment(t, scheduler.MPSPaper, scale)
		ratio := slack.MeanTardiness() / paper.MeanTardiness()
		t.Logf("costs scaled by %v: %.3f of the paper's tardiness", scale, ratio)
		if ratio > limit || slack.HardMissed() > 0 {
			t.Errorf("scale %v: ratio %.3f (limit %v), %d missed", scale, ratio, limit, slack.HardMissed())
		}
		for i, st := range slack.Streams {
			if st.Dropped > 0 || st.Decoded < paper.Streams[i].Decoded*98/100 {
				t.Errorf("scale %v: %s starves: %+v", scale, st.Name, st)
			}
		}
	}
}
