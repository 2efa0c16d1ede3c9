package control

import (
	"time"

	"example.org/mpsd/internal/rt"
)

// turn is one stretch of time for which a dispatcher has waited on a program.
type turn struct {
	// length is how long the turn took, and limit is how long it was meant to take at most.
	length, limit time.Duration
	// before and after are the statistics of the program's thread.
	before, after rt.ThreadStats
	// asleep means that the thread was blocked at the start of the turn or at its end.
	asleep bool
	// mayHaveWoken means that a program which is known to sleep is runnable at the end of the turn. If it has just
	// woken, the statistics do not show its sleep.
	mayHaveWoken bool
}

// blocked reports whether the program may have slept. One that neither slept nor was preempted got the CPU only once.
func (t *turn) blocked() bool { return t.asleep || t.after.Arrivals-t.before.Arrivals > 1 }

// cost returns the part of the turn that is the program's own: the time that it ran, and the time that it slept. The
// rest went to the dispatcher, to threads that outrank the program, or to a hypervisor.
func (t *turn) cost() time.Duration {
	cost := t.length
	if t.before.Arrivals > 0 && t.after.Arrivals > 0 {
		ran := t.after.CPU - t.before.CPU
		waited := t.after.Waited - t.before.Waited
		cost = min(ran, t.length)
		if t.blocked() || t.mayHaveWoken {
			cost = max(cost, t.length-waited)
		}
	}
	// Only a stall keeps the dispatcher's timer from ending a turn. Nothing says when the stall began, so it is taken
	// to have lasted as long before the limit as after it.
	stalled := 2 * max(cost-t.limit, 0)
	return max(cost-stalled, 0)
}
