package scheduler

import "time"

type stream struct {
	Stream
	id      int
	present bool
	queue   queue
	started bool          // the first frame has had the CPU, and cannot be shed
	granted time.Duration // to the first frame

	budget, serverDue time.Duration // of its constant bandwidth server

	shedState
}

func (st *stream) due() time.Duration { return st.queue.first().Release + st.Period }

type streamSet struct {
	slots   []stream
	all     []*stream
	ready   []*stream // those with a frame
	last    *stream   // finished a frame most recently
	pool    pool
	load    float64       // at full quality
	backlog time.Duration // predicted cost of all waiting frames
}

func newStreamSet(streams, frames int) streamSet {
	return streamSet{
		slots: make([]stream, streams),
		all:   make([]*stream, 0, streams),
		ready: make([]*stream, 0, streams),
		pool:  newPool(frames),
	}
}

func (m *streamSet) get(id int) *stream {
	if id < 0 || id >= len(m.slots) || !m.slots[id].present {
		return nil
	}
	return &m.slots[id]
}

// take removes the first frame of q from the books.
func (m *streamSet) take(q *queue) Frame {
	n := q.pop()
	m.backlog -= n.Cost
	m.pool.put(n)
	return n.Frame
}

// SetStream adds a stream, or updates its figures. The server's period and
// budget follow from its next period. No stream can harm a hard task, so none
// is refused here: see [Offer].
func (s *Scheduler) SetStream(now time.Duration, id int, spec Stream) error {
	m := &s.streams
	if id < 0 || id >= len(m.slots) {
		return errID
	}
	if !spec.valid() {
		return errStream
	}
	s.advance(now)
	st := &m.slots[id]
	if st.present {
		m.load -= st.Load(QualityFull)
	} else {
		*st = stream{id: id, present: true}
		st.served = s.meanServed()
		m.all = append(m.all, st)
		s.joinServer(spec.Period, s.now+spec.Phase)
	}
	st.Stream = spec
	m.load += spec.Load(QualityFull)
	return nil
}

// RemoveStream withdraws a stream. Its frames are forgotten, with no call of
// OnShed. An unknown ID is ignored.
func (s *Scheduler) RemoveStream(now time.Duration, id int) {
	m := &s.streams
	st := m.get(id)
	if st == nil {
		return
	}
	s.advance(now)
	for !st.queue.empty() {
		m.take(&st.queue)
	}
	if s.running.stream == st {
		s.running = idle
	}
	st.present = false
	m.load -= st.Load(QualityFull)
	m.all, m.ready = remove(m.all, st), remove(m.ready, st)
}

// Release queues a frame behind the others of its stream, or sheds it.
func (s *Scheduler) Release(now time.Duration, id int, f Frame) {
	m := &s.streams
	st := m.get(id)
	if st == nil {
		return
	}
	s.advance(now)
	f.Cost = min(max(f.Cost, 0), maxPeriod)
	if s.shedOnArrival(st, f) {
		return
	}
	if st.queue.empty() {
		m.ready = append(m.ready, st)
		s.wakeCBS(st)
	}
	n := m.pool.get()
	n.Frame = f
	st.queue.push(n)
	m.backlog += f.Cost
}

// FinishFrame ends the first frame of a stream. Its cost is the CPU time that
// it took, which is less than the time granted when other work intrudes.
func (s *Scheduler) FinishFrame(now time.Duration, id int, cost time.Duration) {
	m := &s.streams
	st := m.get(id)
	if st == nil || st.queue.empty() {
		return
	}
	s.advance(now)
	if m.take(&st.queue).Kind == Key {
		st.lostKey = false
	}
	m.last = st
	s.shedder.account(st, cost)
	st.started, st.granted = false, 0
	if st.queue.empty() {
		m.ready = remove(m.ready, st)
	}
	if s.running.stream == st {
		s.running = idle
	}
}

// earliestFrame returns the stream whose first frame is due first, or nil. A
// running frame keeps the CPU: there is no preemption inside a class.
func (s *Scheduler) earliestFrame() *stream {
	if st := s.running.stream; st != nil {
		return st
	}
	var best *stream
	due := Never
	for _, st := range s.streams.ready {
		if d := st.due(); d < due {
			best, due = st, d
		}
	}
	return s.preferWarm(best)
}

// preferWarm lets a stream that has fallen behind go on with its next frame,
// whose reference pictures are still in the CPU's cache, for as long as the
// frame that is first in line stays fresh.
func (s *Scheduler) preferWarm(first *stream) *stream {
	warm := s.streams.last
	if first == nil || warm == nil || warm.queue.empty() || s.cfg.Policy == MPSPaper ||
		float64(s.now-first.queue.first().Release) >= batchAge*float64(s.cfg.MaxAge) {
		return first
	}
	return warm
}
