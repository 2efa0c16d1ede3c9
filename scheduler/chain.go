package scheduler

// Chain follows the dependencies between the frames of one stream, in decoding
// order, to tell which are built on one that was dropped. The zero value is an
// intact chain.
type Chain struct {
	broken        bool // until the next key frame
	leadingBroken bool // for the leading frames of the last key frame
}

// Next reports whether everything that f is built on has been kept.
func (c *Chain) Next(f Frame) bool {
	if f.Kind == Key {
		c.leadingBroken, c.broken = c.broken, false
		return true
	}
	return !c.broken && (!f.Leading || !c.leadingBroken)
}

// Drop records that f, the last frame given to Next, will not be decoded.
func (c *Chain) Drop(f Frame) {
	switch {
	case f.Kind == Disposable:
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
