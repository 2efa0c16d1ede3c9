package shm

import (
	"sync/atomic"

	"example.org/mpsd/scheduler"
)

// QueueDepth is the most frames that one stream can have waiting.
const QueueDepth = 512

// ShedTable is where a dispatcher marks the frames of a stream that it has shed. A mark wakes nobody: the media process
// finds it when it next looks at the frame.
//
// Frame seq has the word at seq%QueueDepth. The word's low reasonBits hold the reason plus 1, so that 0 can mean no
// mark. The bits above them hold seq, so that the mark of an earlier frame never needs to be cleared.
type ShedTable [QueueDepth]atomic.Uint64

const reasonBits = 8

// Shed marks a frame.
func (t *ShedTable) Shed(seq uint64, why scheduler.Reason) {
	t[seq%QueueDepth].Store(seq<<reasonBits | uint64(why+1))
}

// Lookup reports whether a frame has been shed, and why.
func (t *ShedTable) Lookup(seq uint64) (why scheduler.Reason, shed bool) {
	word := t[seq%QueueDepth].Load()
	mark := uint8(word)
	return scheduler.Reason(mark - 1), mark != 0 && word>>reasonBits == seq
}
