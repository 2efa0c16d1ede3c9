// Package lane is the media process's side of one CPU. A [Lane] runs the threads that are pinned there: a receiver for
// packets, and the workers to which the lane's dispatcher grants jobs. A [Binding] keeps one task on its lane.
//
// The package does not know what a job does. That is the business of a [Task].
package lane

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
)

const (
	// timerSlack replaces the generous slack that the rest of the media process runs with.
	timerSlack = 50 * time.Microsecond
	// fullInboxNap is how long a writer leaves the dispatcher to make room in a full inbox.
	fullInboxNap = 50 * time.Microsecond
)

// Lane is safe for concurrent use.
type Lane struct {
	shared *shm.Lane
	cpu    int
	log    func(format string, args ...any)

	// inboxMu makes this process the inbox's one writer. No other lock is taken under it.
	inboxMu sync.Mutex
	// bindings holds, by slot, those of the tasks that the dispatcher knows.
	bindings [config.MaxSlots]atomic.Pointer[Binding]

	receiver receiver
	// workers counts the workers that have been started.
	workers atomic.Int32
	threads sync.WaitGroup
	stop    context.CancelFunc
}

// New returns a lane whose dispatcher is behind shared. It has no threads until [Lane.Start].
func New(shared *shm.Lane, cpu int, log func(format string, args ...any)) *Lane {
	return &Lane{shared: shared, cpu: cpu, log: log}
}

// Start starts the receiver and the first worker.
func (l *Lane) Start() (err error) {
	if l.receiver.poller, err = ingest.NewPoller(); err != nil {
		return err
	}
	l.receiver.canPause = rt.SocketBuffer(ingest.SocketBuffer) >= leastBufferToPause
	ctx, stop := context.WithCancel(context.Background())
	l.stop = stop
	l.threads.Go(func() {
		l.claimThread("mpsd-receive", rt.Receiver, rt.UnprivilegedHigh)
		l.receiver.run(ctx)
	})
	l.startWorker(ctx, 0)
	return nil
}

// Close ends the threads of a lane that was started. Its sources must have been closed.
func (l *Lane) Close() {
	l.stop()
	for i := range l.shared.Workers {
		l.shared.Workers[i].Wake.Signal()
	}
	l.threads.Wait()
	l.receiver.poller.Close()
}

// CPU returns the number by which Linux knows the lane's CPU.
func (l *Lane) CPU() int { return l.cpu }

// Send queues a message for the dispatcher, and wakes it.
func (l *Lane) Send(m shm.Message) {
	l.post(&m)
	l.Wake()
}

// post queues a message without waking the dispatcher. It waits only if the inbox is full.
func (l *Lane) post(m *shm.Message) {
	l.inboxMu.Lock()
	defer l.inboxMu.Unlock()
	for !l.shared.Inbox.Put(m) {
		l.Wake()
		rt.Nap(fullInboxNap)
	}
}

// Wake makes the dispatcher look at its inbox, and at the run's start and end.
func (l *Lane) Wake() { l.shared.Wake.Signal() }

// WakeIfIdle wakes the dispatcher for what a [Binding] has queued, unless it will read its inbox anyway when the
// running job ends. It does nothing on a nil lane.
//
// The dispatcher may take the CPU at once and give it to a worker, so the caller should hold no lock that a job needs.
func (l *Lane) WakeIfIdle() {
	if l != nil && !l.shared.Busy.Load() && !l.shared.Inbox.Empty() {
		l.Wake()
	}
}

// claimThread makes the calling goroutine's thread one of the lane's. The thread ends with the goroutine.
func (l *Lane) claimThread(name string, privileged, unprivileged rt.Class) {
	runtime.LockOSThread()
	rt.NameThread(name)
	rt.SetTimerSlack(timerSlack)
	if err := rt.Pin(0, l.cpu); err != nil {
		l.log("%v", err)
	}
	if !privileged.Apply(0) {
		unprivileged.Apply(0)
	}
}
