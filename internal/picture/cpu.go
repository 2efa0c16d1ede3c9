package picture

import (
	"slices"
	"time"

	"example.org/mpsd/scheduler"
)

// Cost is the CPU time that one frame took, with what its cost is predicted from.
type Cost struct {
	Kind scheduler.Kind
	Size int
	CPU  time.Duration

	seq uint64
}

// cpuAccount finds the frames that CPU time was spent on. With FFmpeg's frame threads that is not the frame which has
// just been handed over, but one that is some calls old.
type cpuAccount struct {
	// frames have no cost yet, and unattributed is the time that has been spent on them.
	frames       []Cost
	unattributed time.Duration
	// unreported is the time that the dispatcher has not been told of.
	unreported time.Duration
}

func (a *cpuAccount) add(frame Cost) { a.frames = append(a.frames, frame) }

func (a *cpuAccount) spend(cpu time.Duration) {
	a.unattributed += cpu
	a.unreported += cpu
}

// writeOff keeps the time of a frame that failed out of the other frames' costs. The dispatcher is still told of it.
func (a *cpuAccount) writeOff() { a.unattributed = 0 }

// attribute divides the unattributed time equally among all frames but the newest inFlight, and appends them to costs.
func (a *cpuAccount) attribute(costs []Cost, inFlight int) []Cost {
	finished := len(a.frames) - inFlight
	if finished <= 0 {
		return costs
	}
	for _, frame := range a.frames[:finished] {
		frame.CPU = a.unattributed / time.Duration(finished)
		costs = append(costs, frame)
	}
	a.frames = slices.Delete(a.frames, 0, finished)
	a.unattributed = 0
	return costs
}

func (a *cpuAccount) takeUnreported() time.Duration {
	cpu := a.unreported
	a.unreported = 0
	return cpu
}
