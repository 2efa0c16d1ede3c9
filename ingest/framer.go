package ingest

import (
	"bytes"
	"time"

	"example.org/mpsd/scheduler"
)

// How long a frame waits for more packets before it is taken as complete.
const (
	markedWait   = 30 * time.Millisecond  // it has a marker that is not yet trusted
	unmarkedWait = 100 * time.Millisecond // its sender sets no markers
	stalledWait  = time.Second            // its end is overdue
)

// trust is what a sender's marker has proved to be worth.
type trust uint8

const (
	unproven trust = iota
	trusted        // it has ended a key frame, and nothing less
	lying          // it has been set in the middle of a frame
)

// stamp is what the current packet says of the data in it.
type stamp struct {
	timestamp int64
	pts       time.Duration
	arrival   time.Time
}

// framer cuts an elementary stream into frames. Cameras get every signal wrong,
// so each has its place: the bitstream says where a frame begins; the marker,
// once it has agreed with the bitstream, lets a frame go at its last packet;
// timestamps only tell which frames a loss has touched; and a timer ends a
// frame that nothing follows.
type framer struct {
	syntax  syntax
	buffers Buffers
	emit    func(Frame)
	stamp   stamp

	frame    Frame
	picture  bool // the frame has picture data
	scanned  int  // no start code before this offset is unseen
	lastUnit int  // the offset of the last start code
	cut      int  // where the next frame's headers begin, or -1
	marked   bool // a marker followed the last picture data
	partial  bool // the unpacker knows that the last unit is incomplete
	skipping bool // drop data until a unit begins
	lastSize int

	trust     trust
	anyMarker bool
	anyFrame  bool
}

func newFramer(s syntax, buffers Buffers, emit func(Frame)) *framer {
	return &framer{syntax: s, buffers: buffers, emit: emit, cut: -1, skipping: true, frame: Frame{buffers: buffers, AfterLoss: true}}
}

// write adds stream data that may hold start codes anywhere.
func (f *framer) write(b []byte) {
	if len(b) == 0 {
		return
	}
	if !hasStartCode(b) && (f.skipping || len(f.frame.Data) == 0 || f.marked && f.cut < 0) {
		if len(bytes.TrimLeft(b, "\x00")) == 0 {
			return
		}
		f.continuePicture()
	} else {
		f.skipping = false
	}
	if f.add(b) {
		f.scan(len(b))
	}
}

// writeUnit adds a start code, and the first bytes of a unit.
func (f *framer) writeUnit(header, rest []byte) {
	f.skipping = false
	var buf [6]byte
	if f.add(append(append(buf[:0], 0, 0, 0, 1), header...)) && f.add(rest) {
		f.scan(4 + len(header) + len(rest))
	}
}

// add appends to the frame, and reports whether the data was kept.
func (f *framer) add(b []byte) bool {
	fr := &f.frame
	if f.cut < 0 && f.skipping {
		fr.Arrival = latest(fr.Arrival, f.stamp.arrival)
	}
	fr.Size += len(b)
	if f.skipping {
		return false
	}
	room := len(b)
	if fr.Data == nil {
		room = max(room, min(f.lastSize, 64<<10)) // most frames are then never moved
	}
	if !fr.reserve(room) {
		// Give up on the frame, but keep looking for the start of the next.
		fr.Release()
		f.scanned, f.lastUnit, f.cut, f.skipping = 0, 0, -1, true
		f.beginPicture()
		return false
	}
	fr.Data = append(fr.Data, b...)
	return true
}

// scan classifies the units whose first bytes have arrived. The last fresh
// bytes of the frame came from the current packet.
func (f *framer) scan(fresh int) {
	for {
		data := f.frame.Data
		i := bytes.Index(data[f.scanned:], startCode)
		if i < 0 {
			f.scanned = max(f.scanned, len(data)-len(startCode)+1)
			break
		}
		at := f.scanned + i
		unit := data[at+len(startCode):]
		f.scanned = at
		if len(unit) < 3 {
			break
		}
		f.scanned += len(startCode)
		if f.cut < 0 && at > len(data)-fresh+1 {
			f.frame.Arrival = latest(f.frame.Arrival, f.stamp.arrival)
		}
		f.unit(at, f.syntax.classify(headOf(unit)))
	}
	if f.cut < 0 {
		f.frame.Arrival = latest(f.frame.Arrival, f.stamp.arrival)
	}
}

func (f *framer) unit(at int, class unitClass) {
	f.lastUnit = at
	if f.picture && f.cut < 0 && (class == unitPrefix || class == unitPictureStart) {
		f.cut = at
	}
	switch class {
	case unitPictureStart:
		f.nextPicture()
	case unitPictureData:
		f.cut = -1
		f.continuePicture()
	}
}

// nextPicture ends the frame, if there is one, because another has begun.
func (f *framer) nextPicture() {
	if f.picture {
		proof := f.marked && f.trust == unproven
		if kind, fault := f.end(); proof && kind == scheduler.Key && fault != Damaged {
			f.trust = trusted
		}
	}
	f.beginPicture()
}

func (f *framer) beginPicture() {
	if !f.picture {
		f.picture = true
		f.frame.Timestamp, f.frame.PTS, f.frame.Arrival = f.stamp.timestamp, f.stamp.pts, f.stamp.arrival
	}
}

// continuePicture notes picture data that does not begin a picture.
func (f *framer) continuePicture() {
	late := !f.picture && !f.frame.AfterLoss && f.frame.Fault == Intact
	if f.marked || late && f.trust == trusted {
		f.trust, f.marked = lying, false
	}
	if !f.picture {
		f.beginPicture()
		f.damage()
	}
}

// damage marks the frame as incomplete, and drops what is left of it.
func (f *framer) damage() {
	if f.frame.Fault == Intact {
		f.frame.Fault = Damaged
	}
	f.skipping = f.skipping || len(f.frame.Data) == 0
}

// mark handles a sender's claim that the frame is complete.
func (f *framer) mark() {
	if !f.picture || f.partial {
		return
	}
	f.marked, f.anyMarker = true, true
	if f.trust == trusted {
		f.end()
	}
}

// lose handles n missing packets. If the packet after them has the timestamp of
// the frame in hand, they were all part of that frame.
func (f *framer) lose(n int, sameFrame bool) {
	whole := f.cut >= 0 || f.marked && f.trust != lying
	if f.partial && (whole || !f.picture) && f.frame.Data != nil {
		// Never learn from half a parameter set.
		f.frame.Data, f.scanned = f.frame.Data[:f.lastUnit], f.lastUnit
	}
	f.partial, f.skipping = false, true
	if f.picture && sameFrame {
		f.cut, f.marked = -1, false
		f.damage()
		return
	}
	// One missing packet is explained by a frame that lacks its end.
	explained := n == 1 && f.picture && !whole && f.trust == trusted
	if f.picture {
		if !whole {
			f.damage()
		}
		f.end()
	}
	f.frame.AfterLoss = f.frame.AfterLoss || !explained
}

// loseSome handles a loss of unknown reach. What follows it may be the rest of
// the frame in hand, or of any later one.
func (f *framer) loseSome() {
	f.lose(0, !f.marked && f.cut < 0)
	f.frame.AfterLoss = true
}

// deadline is when to call flush if no packet comes, or the zero time.
func (f *framer) deadline() time.Time {
	switch {
	case !f.picture:
		return time.Time{}
	case f.marked && f.trust == unproven:
		return f.stamp.arrival.Add(markedWait)
	case f.marked || !f.anyMarker && f.anyFrame && !f.partial:
		return f.stamp.arrival.Add(unmarkedWait)
	}
	return f.stamp.arrival.Add(stalledWait)
}

// flush ends the frame in hand because nothing follows it.
func (f *framer) flush() {
	if !f.picture {
		return
	}
	if f.cut < 0 && (f.partial || f.trust == trusted && !f.marked) {
		f.damage()
	}
	proof := f.marked && f.trust == unproven && f.frame.Fault == Intact
	if kind, _ := f.end(); proof && kind == scheduler.Key {
		f.trust = trusted // frames are further apart than markedWait
	}
}

// end emits the frame, and starts the next with what lies past the cut.
func (f *framer) end() (scheduler.Kind, Fault) {
	done := f.frame
	f.frame = Frame{buffers: f.buffers}
	if f.cut >= 0 {
		rest := done.Data[f.cut:]
		if f.frame.reserve(max(len(rest), min(f.cut, 64<<10))) {
			f.frame.Data, f.frame.Size = append(f.frame.Data, rest...), len(rest)
		}
		done.Data, done.Size = done.Data[:f.cut], max(done.Size-len(rest), 0)
		f.scanned, f.lastUnit = f.scanned-f.cut, f.lastUnit-f.cut
	}
	if f.frame.Data == nil {
		f.scanned, f.lastUnit = 0, 0
	}
	f.scanned, f.lastUnit = max(f.scanned, 0), max(f.lastUnit, 0)
	f.picture, f.marked, f.cut, f.anyFrame, f.lastSize = false, false, -1, true, done.Size
	finishFrame(f.syntax, &done)
	f.emit(done)
	return done.Kind, done.Fault
}

func (f *framer) close() {
	f.flush()
	f.frame.Release()
}
