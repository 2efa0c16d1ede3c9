package main

import (
	"slices"
	"testing"
)

func TestAPeriodIsUnservedIfItsJobIsLateOrMissing(t *testing.T) {
	c := controlCase{period: 10 * ms, deadline: 5 * ms}
	jobs := []controlJob{{3 * ms, 4 * ms}, {13 * ms, 18 * ms}, {23 * ms, 29 * ms}, {43 * ms, 44 * ms}}
	unserved, responses := c.judge(jobs, window{from: 10 * ms, to: 50 * ms})
	if unserved != 2 || !slices.Equal(responses, samples{5, 6, 1}) {
		t.Errorf("got %d unserved and the responses %v, want 2 and [5 6 1]", unserved, responses)
	}
}
