// Package lease lends pictures to another process. A lent picture stays as it is until the borrower gives it back, and
// lies in memory that was reserved for that borrower, so that holding it costs nobody else anything.
package lease

import (
	"cmp"
	"fmt"
	"os"
	"sync/atomic"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/picture"
	"example.org/mpsd/internal/wire"
	"example.org/mpsd/memregions"
)

// Lender holds the leases of one borrower. It is not safe for concurrent use.
type Lender struct {
	view   wire.View
	memory *memregions.Regions

	// pool is where the stream's pictures last came from. It has spare buffers for this borrower.
	pool picture.Pool
	// leases is a ring, in which next is the place of the oldest.
	leases []lease
	next   int
	held   atomic.Int64

	// scaler is nil unless the view converts. layout is that of its output.
	scaler *av.Scaler
	layout av.Layout
}

// lease is one place for a lent picture.
type lease struct {
	// original is the picture, if it is lent as it was decoded.
	original picture.Picture
	// buffer takes converted pictures. It is kept from one to the next.
	buffer *memregions.Block
	// size is the bytes that the buffer has room for, or with no buffer those of the original.
	size int
}

// New returns a lender for a valid view. It reserves nothing until it has seen a picture, and so not before the
// stream's decoder has.
func New(view wire.View, memory *memregions.Regions) *Lender {
	return &Lender{view: view, memory: memory, leases: make([]lease, view.Hold)}
}

// Held returns the bytes that the borrower would keep if the stream's decoder closed. Any goroutine may call it.
func (l *Lender) Held() int64 { return l.held.Load() }

func (l *Lender) updateHeld() {
	var bytes int
	for i := range l.leases {
		bytes += l.leases[i].size
	}
	l.held.Store(int64(bytes))
}

// Reserve takes all the memory that lending pictures like p needs, before the first is lent. An error for a shortage
// matches [admission.ErrRefused], and has the figures.
func (l *Lender) Reserve(p picture.Picture) error {
	defer l.updateHeld()
	if err := l.reserveSpare(p); err != nil || !l.view.Converts() {
		return err
	}
	return l.reserveBuffers(l.sizeFor(p))
}

// GiveBackOldest ends the oldest lease if the borrower holds all that it may, as happens when it asks for a picture.
func (l *Lender) GiveBackOldest() {
	l.leases[l.next].giveBack()
	l.updateHeld()
}

// Lend takes over the caller's reference to p, even after an error. It returns the reply for the borrower, and the file
// to send with it.
func (l *Lender) Lend(p picture.Picture, skipped uint64) (reply wire.Reply, file *os.File, err error) {
	l.GiveBackOldest()
	defer l.updateHeld()
	place := &l.leases[l.next]
	place.original = p
	if err := l.Reserve(p); err != nil {
		return wire.Reply{}, nil, err
	}
	l.next = (l.next + 1) % len(l.leases)
	reply = describe(p, skipped)
	if !l.view.Converts() {
		block := p.Pool.Block(p.Picture)
		place.size = len(block.Bytes())
		describeOriginal(&reply, &p.Image, block)
		return reply, block.File(), nil
	}
	defer place.giveBack()
	if err := l.convert(place, p); err != nil {
		return wire.Reply{}, nil, err
	}
	describeConverted(&reply, &l.layout)
	return reply, place.buffer.File(), nil
}

// Close ends all leases, and frees the memory.
func (l *Lender) Close() {
	for i := range l.leases {
		l.leases[i].giveBack()
		l.leases[i].freeBuffer()
	}
	l.returnSpare()
	l.closeScaler()
}

// spare is how many of the decoder's pictures the borrower can hold. A conversion holds one while it runs.
func (l *Lender) spare() int {
	if l.view.Converts() {
		return 1
	}
	return l.view.Hold
}

// reserveSpare moves the borrower's spare buffers to p's pool, if its stream has a new decoder.
func (l *Lender) reserveSpare(p picture.Picture) error {
	if p.Pool == l.pool {
		return nil
	}
	l.returnSpare()
	if err := p.Pool.AddSpare(l.spare()); err != nil {
		width, height := p.Size()
		return refusal(l.spare(), width, height, err)
	}
	l.pool = p.Pool
	return nil
}

func (l *Lender) returnSpare() {
	if l.pool != nil {
		l.pool.RemoveSpare(l.spare())
		l.pool = nil
	}
}

func refusal(pictures, width, height int, err error) error {
	return admission.Refusef("holding %d of its pictures of %dx%d %w",
		pictures, width, height, admission.ExplainMemory(err))
}

func (l *Lender) sizeFor(p picture.Picture) (width, height int) {
	if l.view.Width > 0 {
		return l.view.Width, l.view.Height
	}
	return p.Size()
}

func (l *Lender) layOut(width, height int) (av.Layout, error) {
	return av.NewLayout(cmp.Or(l.view.Format, "yuv420p"), width, height)
}

// reserveBuffers gives all the leases their first buffers, unless they have some.
func (l *Lender) reserveBuffers(width, height int) error {
	if l.leases[0].buffer != nil {
		return nil
	}
	layout, err := l.layOut(width, height)
	if err != nil {
		return err
	}
	blocks, err := l.memory.ReserveShared(len(l.leases), int64(layout.Bytes))
	if err != nil {
		return refusal(len(l.leases), width, height, err)
	}
	for i, block := range blocks {
		l.leases[i].buffer = block
		l.leases[i].size = layout.Bytes
	}
	return nil
}

// convert draws p into a lease's buffer. After a change of size, each buffer is replaced when its turn comes, because
// the others are still held.
func (l *Lender) convert(place *lease, p picture.Picture) (err error) {
	width, height := l.sizeFor(p)
	if l.scaler == nil || !l.scaler.Accepts(&p.Image) {
		l.closeScaler()
		if l.layout, err = l.layOut(width, height); err != nil {
			return err
		}
		if l.scaler, err = av.NewScaler(&p.Image, l.layout); err != nil {
			return err
		}
	}
	if place.size != l.layout.Bytes {
		place.freeBuffer()
		blocks, err := l.memory.ReserveShared(1, int64(l.layout.Bytes))
		if err != nil {
			return refusal(1, width, height, err)
		}
		place.buffer = blocks[0]
		place.size = l.layout.Bytes
	}
	if err := l.scaler.Scale(place.buffer.Bytes(), &p.Image); err != nil {
		return fmt.Errorf("a picture of %dx%d: %w", width, height, err)
	}
	return nil
}

func (l *Lender) closeScaler() {
	if l.scaler != nil {
		l.scaler.Close()
		l.scaler = nil
	}
}

func (e *lease) giveBack() {
	if e.original.Picture != nil {
		e.original.Release()
		e.original = picture.Picture{}
	}
	if e.buffer == nil {
		e.size = 0
	}
}

func (e *lease) freeBuffer() {
	if e.buffer != nil {
		e.buffer.Release()
		e.buffer = nil
		e.size = 0
	}
}
