package pipeline

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

// lane is the media side of one CPU: a receiving thread, and the workers that
// its dispatcher grants frames to.
type lane struct {
	p      *Pipeline
	index  int
	shared *shm.Lane
	poller *ingest.Poller

	receiverTID atomic.Int32
	nap         shm.Time // between rounds of the sockets
	receiverCPU time.Duration

	mu      sync.Mutex // makes this process the inbox's one writer
	workers atomic.Int32
}

func newLane(p *Pipeline, index int) (*lane, error) {
	poller, err := ingest.NewPoller()
	if err != nil {
		return nil, err
	}
	l := &lane{p: p, index: index, shared: &p.shared.Lanes[index], poller: poller}
	p.threads.Go(l.receive)
	l.startWorker(0)
	return l, nil
}

// put queues a message for the dispatcher, without waking it.
func (l *lane) put(m *shm.Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for !l.shared.Inbox.Put(m) {
		l.shared.Wake.Signal()
		rt.Nap(50 * time.Microsecond)
	}
}

func (l *lane) CPU() int { return l.p.cpus[l.index] }

func (l *lane) Send(m shm.Message) {
	l.put(&m)
	l.shared.Wake.Signal()
}

// nudge wakes the dispatcher for new frames, unless it will see them in time.
func (l *lane) nudge() {
	if !l.shared.Busy.Load() && !l.shared.Inbox.Empty() {
		l.shared.Wake.Signal()
	}
}

// takeThread makes the calling goroutine's thread the lane's, until it ends.
func (l *lane) takeThread(name string, privileged, otherwise rt.Class) {
	runtime.LockOSThread()
	rt.NameThread(name)
	rt.SetTimerSlack(50 * time.Microsecond)
	if err := rt.Pin(0, l.p.cpus[l.index]); err != nil {
		l.p.hooks.Log("%v", err)
	}
	if !privileged.Apply(0) {
		otherwise.Apply(0)
	}
}

func (l *lane) receive() {
	l.takeThread("mpsd-receive", rt.Receiver, rt.UnprivilegedHigh)
	l.receiverTID.Store(int32(unix.Gettid()))
	err := l.poller.Run(l.p.ctx, func() {
		if nap := l.nap.Load(); nap > 0 {
			rt.Nap(nap)
		}
	})
	if err != nil {
		panic(err) // the control process starts a new media process
	}
}

// startWorker starts the worker with the given index, unless it exists.
func (l *lane) startWorker(index int) {
	if index < len(l.shared.Workers) && l.workers.CompareAndSwap(int32(index), int32(index+1)) {
		l.p.threads.Go(func() { l.work(index) })
	}
}

const workerName = "mpsd-decode"

func (l *lane) work(index int) {
	l.takeThread(workerName, rt.Decoder, rt.UnprivilegedLow)
	mailbox := &l.shared.Workers[index]
	mailbox.TID.Store(int32(unix.Gettid()))
	defer mailbox.TID.Store(0)
	for {
		seen := mailbox.Wake.Count()
		id, seq, granted := mailbox.Take()
		if !granted {
			if l.p.ctx.Err() != nil {
				return
			}
			mailbox.Wake.Wait(seen)
			continue
		}
		l.startWorker(index + 1) // a spare, in case this frame loses the CPU
		finish := func(cost time.Duration) {
			l.put(&shm.Message{Op: shm.FinishFrame, ID: int16(id), Worker: int16(index), Frame: scheduler.Frame{Cost: cost}})
		}
		if s := l.p.streams[id].Load(); s == nil || !s.decodeFrame(seq, finish) {
			finish(0)
		}
		l.shared.Wake.Signal()
	}
}

func (l *lane) wakeWorkers() {
	for i := range l.shared.Workers {
		l.shared.Workers[i].Wake.Signal()
	}
}

// helperName marks the threads that FFmpeg starts for a stream.
func helperName(stream int) string { return fmt.Sprint("mpsd-ffmpeg-", stream) }
