package sim

import (
	"math"
	"testing"
	"time"

	"example.org/mpsd/internal/testkit"
)

func TestASweepReachesEachLoadUnderEveryPolicy(t *testing.T) {
	opt := Options{Duration: 10 * time.Second, Interval: time.Second, Fixed: true}
	points, err := Sweep(Experiment(), opt, []float64{0.6, 0.9})
	testkit.Must(t, err)
	if len(points) != 2*len(Policies) {
		t.Fatalf("got %d points", len(points))
	}
	for _, p := range points {
		if math.Abs(p.CPU-p.Load) > 0.01 || p.Summary.Policy != p.Policy.String() {
			t.Errorf("%v at a load of %v ran as %s, and used %v of the CPU", p.Policy, p.Load, p.Summary.Policy, p.CPU)
		}
	}
	for _, w := range []Workload{Experiment(), {Hard: Experiment().Hard}} {
		if _, err := Sweep(w, opt, []float64{0.1}); err == nil {
			t.Error("a load below that of the hard tasks is no error")
		}
	}
}
