package report

import "example.org/mpsd/scheduler"

// Outcome is what became of a coded frame. All outcomes but Decoded are reasons for a drop.
type Outcome uint8

const (
	// Decoded means that the frame gave a clean picture.
	Decoded Outcome = iota
	// Overload means that the frame was shed to keep the other frames fresh, or depends on one that was.
	Overload
	// Stale means that the frame was shed because it would have been too old, or depends on one that was.
	Stale
	// QueueFull means that the frame found its queue full.
	QueueFull
	// Damaged means that the frame lost a packet, or is cut short in its file.
	Damaged
	// NoReference means that the frame depends on one that was lost, damaged or never seen.
	NoReference
	// NoParameterSets means that the frame came before the headers that it needs.
	NoParameterSets
	// Corrupt means that the frame made FFmpeg fail or conceal errors.
	Corrupt
	// NoPicture means that the frame was decoded but is not shown, because of an intra refresh or an edit list.
	NoPicture
	// TooLarge means that the frame is over a limit on size.
	TooLarge
	// NoMemory means that the frame belongs to a stream that admission refused for memory.
	NoMemory
	// Refused means that the frame belongs to a stream that admission refused for CPU time or bus bandwidth.
	Refused
	// Shutdown means that the frame was half received when its stream was stopped, or still waiting a second later.
	Shutdown
	// Crash means that the frame was in the media process when that died.
	Crash

	// Outcomes is the number of outcomes.
	Outcomes
)

var outcomeNames = [Outcomes]string{
	Decoded:         "decoded",
	Overload:        "overload",
	Stale:           "stale",
	QueueFull:       "queue_full",
	Damaged:         "damaged",
	NoReference:     "no_reference",
	NoParameterSets: "no_parameter_sets",
	Corrupt:         "corrupt",
	NoPicture:       "no_picture",
	TooLarge:        "too_large",
	NoMemory:        "no_memory",
	Refused:         "refused",
	Shutdown:        "shutdown",
	Crash:           "crash",
}

// String returns the outcome's name in the frame log and the summary.
func (o Outcome) String() string { return outcomeNames[o] }

// Shed returns the outcome of a frame that the scheduler shed. It relies on Overload, Stale and QueueFull being in the
// order of the scheduler's reasons.
func Shed(why scheduler.Reason) Outcome { return Overload + Outcome(why) }
