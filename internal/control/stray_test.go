package control

import (
	"testing"
	"time"

	"example.org/mpsd/internal/rt"
)

func TestOnlyAProgramThatRestsBetweenJobsIsTrusted(t *testing.T) {
	const us = time.Microsecond
	var check strayCheck
	var cpu time.Duration
	for _, phase := range []struct {
		jobs    int
		between time.Duration
		want    bool
	}{
		{jobs: 5000, between: 15 * us, want: true},
		{jobs: 1, between: 500 * us, want: true},
		{jobs: 1, between: 800 * us, want: false},
		{jobs: 5000, between: 200 * us, want: false},
		{jobs: 1000, want: true},
	} {
		for range phase.jobs {
			cpu += phase.between
			check.observe(&turn{length: 200 * us, before: rt.ThreadStats{CPU: cpu, Arrivals: 1}}, true)
			cpu += 200 * us
		}
		if got := check.trusted(); got != phase.want {
			t.Errorf("after %+v: trusted is %v", phase, got)
		}
	}
	if check.observe(&turn{length: us}, true); check.trusted() {
		t.Error("a program with no statistics is trusted")
	}
}
