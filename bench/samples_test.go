package main

import (
	"slices"
	"testing"
)

func TestAQuantileIsTheSampleOfTheNearestRank(t *testing.T) {
	s := samples{50, 10, 40, 20, 30}
	for q, want := range map[float64]float64{0: 10, 0.1: 10, 0.15: 20, 0.5: 30, 0.99: 50, 1: 50} {
		if got := s.quantile(q); got != want {
			t.Errorf("the quantile %v is %v, want %v", q, got, want)
		}
	}
	if want := (samples{50, 10, 40, 20, 30}); !slices.Equal(s, want) {
		t.Errorf("the samples have become %v, want them left as %v", s, want)
	}
}

func TestACellGivesTheMedianAndAnyRangeThatShows(t *testing.T) {
	for _, tc := range []struct {
		samples  samples
		decimals int
		want     string
	}{
		{samples: nil, want: "0"},
		{samples: samples{7}, decimals: 1, want: "7.0"},
		{samples: samples{9, 1, 2}, want: "2 (1–9)"},
		{samples: samples{9, 1, 2, 3}, decimals: 1, want: "2.5 (1.0–9.0)"},
		{samples: samples{149.9, 150.2}, want: "150"},
	} {
		if got := tc.samples.format(tc.decimals); got != tc.want {
			t.Errorf("%v with %d decimals is %q, want %q", tc.samples, tc.decimals, got, tc.want)
		}
	}
}
