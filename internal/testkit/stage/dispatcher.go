package stage

import (
	"sync"
	"sync/atomic"
	"testing"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/lane"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
)

// Dispatcher plays that of one lane, whose workers are real. It grants jobs one at a time, in the order of their
// release.
type Dispatcher struct {
	Lanes        []*lane.Lane
	Reservations *admission.Reservations

	shared   *shm.Lane
	released []shm.Message
}

// NewDispatcher returns a dispatcher that grants nothing until it is told to.
func NewDispatcher(t testing.TB) *Dispatcher {
	cpus := rt.Allowed()[:1]
	d := &Dispatcher{Reservations: admission.New(cpus, 0, rt.DefaultLimit), shared: new(shm.Lane)}
	d.Lanes = []*lane.Lane{lane.New(d.shared, cpus[0], t.Errorf)}
	testkit.Must(t, d.Lanes[0].Start())
	t.Cleanup(d.Lanes[0].Close)
	return d
}

// Waiting counts the jobs that have been released and not granted.
func (d *Dispatcher) Waiting() int {
	d.readInbox()
	return len(d.released)
}

// Step grants the first job, and returns when that has finished. It reports whether there was one.
func (d *Dispatcher) Step() bool {
	if d.Waiting() == 0 {
		return false
	}
	d.shared.Workers[0].Grant(int(d.released[0].ID), d.released[0].Frame.Seq)
	d.released = d.released[1:]
	for seen := d.shared.Wake.Count(); !d.readInbox(); seen = d.shared.Wake.Count() {
		d.shared.Wake.Wait(seen)
	}
	return true
}

// GrantAll has every job granted from now on, until the test ends.
func (d *Dispatcher) GrantAll(t testing.TB) {
	var stopped atomic.Bool
	var running sync.WaitGroup
	running.Go(func() {
		for seen := d.shared.Wake.Count(); !stopped.Load(); seen = d.shared.Wake.Count() {
			if !d.Step() {
				d.shared.Wake.Wait(seen)
			}
		}
	})
	t.Cleanup(func() {
		stopped.Store(true)
		d.shared.Wake.Signal()
		running.Wait()
	})
}

func (d *Dispatcher) readInbox() (finished bool) {
	var m shm.Message
	for d.shared.Inbox.Get(&m) {
		if m.Op == shm.ReleaseFrame {
			d.released = append(d.released, m)
		}
		finished = finished || m.Op == shm.FinishFrame
	}
	return finished
}
