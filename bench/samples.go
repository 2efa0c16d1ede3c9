package main

import (
	"fmt"
	"slices"
)

// samples are measurements of one quantity, in any order. Every statistic of no samples is 0.
type samples []float64

// quantile returns the sample whose rank is nearest to the fraction q of the way from the least to the greatest.
func (s samples) quantile(q float64) float64 {
	if len(s) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(s))
	rank := int(q*float64(len(s)-1) + 0.5)
	return sorted[rank]
}

func (s samples) min() float64 { return s.quantile(0) }
func (s samples) max() float64 { return s.quantile(1) }

// median returns the middle sample, or the mean of the middle two.
func (s samples) median() float64 {
	if len(s) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

// format gives the median, and then the range unless its ends look the same with so many decimals.
func (s samples) format(decimals int) string {
	low := fmt.Sprintf("%.*f", decimals, s.min())
	high := fmt.Sprintf("%.*f", decimals, s.max())
	if low == high {
		return low
	}
	return fmt.Sprintf("%.*f (%s–%s)", decimals, s.median(), low, high)
}
