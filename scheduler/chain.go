package scheduler

// Chain follows the dependencies between the frames of one stream, in decoding
// order, to tell which depend on one that was dropped. The zero value is an
// intact chain.
type Chain struct {
	// broken means that no frame can be decoded until the next key frame.
	broken bool
	// leadingBroken means that the leading frames of the last key frame cannot be decoded.
	leadingBroken bool
}

// Next reports whether everything that f depends on has been kept.
func (c *Chain) Next(f Frame) bool {
	if f.Kind == Key {
		// This key frame's leading frames depend on the group of pictures that it ends.
		c.leadingBroken = c.broken
		c.broken = false
		return true
	}
	if f.Leading && c.leadingBroken {
		return false
	}
	return !c.broken
}

// Drop records that f, the last frame given to Next, will not be decoded.
func (c *Chain) Drop(f Frame) {
	switch {
	case f.Kind == Disposable:
		// No other frame is affected.
	case f.Leading:
		c.leadingBroken = true
	default:
		c.Break()
	}
}

// Break records a loss that everything up to the next key frame may depend on.
func (c *Chain) Break() { c.broken = true }

// Broken reports whether the chain waits for a key frame.
func (c *Chain) Broken() bool { return c.broken }

// intact reports whether no loss affects the frames to come.
func (c *Chain) intact() bool { return !c.broken && !c.leadingBroken }

// merge adds the losses that another chain has seen in the same stream.
func (c *Chain) merge(other Chain) {
	c.broken = c.broken || other.broken
	c.leadingBroken = c.leadingBroken || other.leadingBroken
}
