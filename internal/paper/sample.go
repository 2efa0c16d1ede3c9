package paper

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// sample is a set of observations of one quantity.
type sample []float64

func (s *sample) add(v float64) { *s = append(*s, v) }

// mean returns 0 for an empty sample.
func (s *sample) mean() float64 {
	if len(*s) == 0 {
		return 0
	}
	return stat.Mean(*s, nil)
}

// confidence returns the half-width of the mean's 95% interval, by Student's t. It returns 0 for fewer than two
// observations.
func (s *sample) confidence() float64 {
	n := float64(len(*s))
	if n < 2 {
		return 0
	}
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) // This leaves 2.5% in each tail.
	return t * stat.StdDev(*s, nil) / math.Sqrt(n)
}
