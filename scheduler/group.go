package scheduler

import "time"

// usualGroupTime is assumed of a stream's first group of pictures. It is what most cameras are set to.
const usualGroupTime = 2 * time.Second

// group follows a stream's groups of pictures, to predict when the next key frame comes. It counts frames, which the
// network's jitter does not disturb.
type group struct {
	// position is the number of frames that have arrived since the last key frame, including that.
	position int
	// lengths holds those of the last whole groups, or 0. A scene change may end one early, so the longest counts.
	lengths [3]int
}

func (g *group) add(kind Kind) {
	switch {
	case kind == Key:
		copy(g.lengths[1:], g.lengths[:])
		g.lengths[0] = g.position
		g.position = 1
	case g.position > 0: // A stream that joins in the middle of a group shows nothing of its length.
		g.position++
	}
}

// groupTime returns how long the stream's current group of pictures is expected to last. One that has outlasted what
// was expected is taken to be two thirds over.
func (st *stream) groupTime() time.Duration {
	g := &st.group
	expected := time.Duration(max(g.lengths[0], g.lengths[1], g.lengths[2])) * st.Period
	if expected == 0 {
		expected = usualGroupTime
	}
	if elapsed := time.Duration(g.position) * st.Period; elapsed > expected {
		return elapsed * 3 / 2
	}
	return expected
}

// tail returns how much of that is still to arrive. The stream's picture stands still for so long if it is cut now.
func (st *stream) tail() time.Duration {
	return st.groupTime() - time.Duration(st.group.position)*st.Period
}
