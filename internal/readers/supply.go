package readers

import (
	"os"
	"sync"
	"sync/atomic"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/lease"
	"example.org/mpsd/internal/picture"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/sampling"
	"example.org/mpsd/internal/wire"
)

// supply turns a stream's pictures into loans, one for each request. Only the session calls its own methods. It wakes
// the session when that should call collect again.
type supply interface {
	picture.Consumer
	// request gives back the oldest picture, and asks for the next.
	request()
	collect() (loan, bool)
	// cancel takes a request back, and reports false instead if its picture is on its way.
	cancel() bool
	// close is called once the supply gets no more pictures. It is then done with the lender and the waker.
	close()
}

// loan is a lent picture, or the reason why one could not be lent.
type loan struct {
	reply wire.Reply
	file  *os.File
	err   error
}

func lend(lender *lease.Lender, p picture.Picture, skipped uint64) loan {
	reply, file, err := lender.Lend(p, skipped)
	return loan{reply: reply, file: file, err: err}
}

func (l *loan) send(peer *wire.Peer) error {
	if l.err != nil {
		return l.err
	}
	return peer.Send(&l.reply, l.file)
}

// originals lends the very buffers that were decoded into. That takes next to no time, so it is not scheduled.
type originals struct {
	lender *lease.Lender
	waker  *rt.Waker

	mu     sync.Mutex
	newest picture.Newest
	// awaited says that the session waits for a picture. Otherwise the decoder is spared the waking of it.
	awaited bool
}

func (o *originals) Consume(p picture.Picture) bool {
	o.mu.Lock()
	o.newest.Put(p)
	awaited := o.awaited
	o.awaited = false
	o.mu.Unlock()
	if awaited {
		o.waker.Wake()
	}
	return true
}

func (o *originals) ReleaseAll() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.newest.Drop()
}

func (o *originals) request() { o.lender.GiveBackOldest() }

func (o *originals) collect() (loan, bool) {
	o.mu.Lock()
	p, skipped, ok := o.newest.Take()
	o.awaited = !ok
	o.mu.Unlock()
	if !ok {
		return loan{}, false
	}
	return lend(o.lender, p, skipped), true
}

func (o *originals) cancel() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	_, waiting := o.newest.ReleasedAt()
	return !waiting
}

func (o *originals) close() { o.ReleaseAll() }

// conversions lends converted pictures. Each conversion is a job, which is measured, admitted and granted on a lane.
type conversions struct {
	*sampling.Task
	lender *lease.Lender
	waker  *rt.Waker

	// converted belongs to the session while isConverted is true, and otherwise to the job.
	converted   loan
	isConverted atomic.Bool
}

// newConversions calls fail if admission refuses the conversions once they have been measured.
func newConversions(
	stream string, lender *lease.Lender, waker *rt.Waker, samplers *sampling.Group, fail func(error),
) (c *conversions, err error) {
	c = &conversions{lender: lender, waker: waker}
	c.Task, err = samplers.AddReader(sampling.Options{
		Name:      stream + " (reader)",
		Worker:    c,
		Log:       func(string) {}, // A reader learns of a refusal itself, and counts what it skips.
		OnRefusal: func(reason error) { fail(admission.Refusef("converting its pictures: %w", reason)) },
	})
	return c, err
}

func (c *conversions) Work(job sampling.Job) (cost time.Duration, again bool) {
	start := rt.ThreadCPU()
	c.converted = lend(c.lender, job.Picture, job.Skipped)
	cost = rt.ThreadCPU() - start
	c.isConverted.Store(true)
	c.waker.Wake()
	return cost, false
}

func (*conversions) Skip(report.SkipReason) {}

func (c *conversions) collect() (loan, bool) {
	if !c.isConverted.Swap(false) {
		return loan{}, false
	}
	return c.converted, true
}

func (c *conversions) request()     { c.Want() }
func (c *conversions) cancel() bool { return c.Cancel() }
func (c *conversions) close()       { c.Close() }
