package control

import (
	"testing"
	"time"

	"example.org/mpsd/internal/rt"
)

func TestATurnCostsOnlyTheProgramsOwnTime(t *testing.T) {
	for name, c := range map[string]struct {
		length, ran, waited, want time.Duration
		arrivals                  int64
		asleep, woken             bool
	}{
		"it runs":                              {length: 210, ran: 200, arrivals: 1, want: 200},
		"a hypervisor steals the CPU":          {length: 5000, ran: 200, arrivals: 1, want: 200},
		"a thread outranks it for a while":     {length: 900, ran: 200, waited: 690, arrivals: 2, want: 210},
		"a thread outranks it all the time":    {length: 5000, want: 0},
		"it sleeps in the middle":              {length: 900, ran: 200, arrivals: 2, want: 900},
		"it is still asleep at the end":        {length: 1000, ran: 200, arrivals: 1, asleep: true, want: 1000},
		"it wakes just at the end":             {length: 1000, ran: 50, arrivals: 1, woken: true, want: 1000},
		"a stall passes for its CPU time":      {length: 5000, ran: 4990, arrivals: 1, want: 0},
		"it spins, and the timer is just late": {length: 1020, ran: 1010, arrivals: 1, want: 990},
	} {
		turn := turn{
			length:       c.length,
			limit:        1000,
			before:       rt.ThreadStats{CPU: 7, Waited: 8, Arrivals: 9},
			after:        rt.ThreadStats{CPU: 7 + c.ran, Waited: 8 + c.waited, Arrivals: 9 + c.arrivals},
			asleep:       c.asleep,
			mayHaveWoken: c.woken,
		}
		if got := turn.cost(); got != c.want {
			t.Errorf("%s: the cost is %d, want %d", name, got, c.want)
		}
	}
	if got := (&turn{length: 300, limit: 1000}).cost(); got != 300 {
		t.Errorf("with no statistics the cost is %d, want the whole turn", got)
	}
}
