package scheduler

// node is a waiting frame. Nodes come from one pool, so that memory is bounded
// by the frames of all streams and not by the worst case of each.
type node struct {
	Frame
	next *node
}

// queue is a list of frames in order of arrival. Its methods first and pop need a queue that is not empty.
type queue struct {
	head *node
	// tail has no meaning while the queue is empty.
	tail *node
}

func (q *queue) empty() bool   { return q.head == nil }
func (q *queue) first() *Frame { return &q.head.Frame }

// holdsKey reports whether any frame is a key frame.
func (q *queue) holdsKey() bool {
	for n := q.head; n != nil; n = n.next {
		if n.Kind == Key {
			return true
		}
	}
	return false
}

func (q *queue) push(n *node) {
	n.next = nil
	if q.head == nil {
		q.head = n
	} else {
		q.tail.next = n
	}
	q.tail = n
}

func (q *queue) pop() *node {
	n := q.head
	q.head = n.next
	return n
}

// pool holds the unused nodes. It hands out the most recently used one first, as the likeliest to be in the cache.
type pool struct{ free *node }

func newPool(size int) pool {
	var p pool
	nodes := make([]node, size)
	for i := range nodes {
		p.put(&nodes[size-1-i])
	}
	return p
}

func (p *pool) empty() bool { return p.free == nil }

// get returns nil when the pool is empty.
func (p *pool) get() *node {
	n := p.free
	if n != nil {
		p.free = n.next
	}
	return n
}

func (p *pool) put(n *node) {
	n.next = p.free
	p.free = n
}
