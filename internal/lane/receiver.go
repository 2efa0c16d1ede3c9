package lane

import (
	"context"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/rt"
)

// On a loaded lane the receiver pauses between its rounds of the sockets. A frame would have to wait there anyway, and
// one wake-up then serves many packets.
const (
	leastLoadToPause = 0.6
	longestPause     = 4 * time.Millisecond
	// leastBufferToPause is the socket buffer that holds the packets of a pause, with a key frame among them.
	leastBufferToPause = 2 << 20
)

// receiver is the thread that reads a lane's sockets, and assembles their packets into frames.
type receiver struct {
	poller   *ingest.Poller
	canPause bool

	tid atomic.Int32
	// pause is a time.Duration.
	pause atomic.Int64
}

func (r *receiver) run(ctx context.Context) {
	r.tid.Store(int32(unix.Gettid()))
	err := r.poller.Run(ctx, func() {
		if pause := r.pause.Load(); pause > 0 {
			rt.Nap(time.Duration(pause))
		}
	})
	if err != nil {
		panic(err) // No stream of this lane could go on, so the control process should start a new media process.
	}
}

// Poller returns the poller on which the lane's receiver serves RTP, UDP and RTSP sources.
func (l *Lane) Poller() *ingest.Poller { return l.receiver.poller }

// ReceiverCPU returns the CPU time that the lane's receiver has used.
func (l *Lane) ReceiverCPU() time.Duration { return rt.ThreadCPUOf(int(l.receiver.tid.Load())) }

// SetLoad tells the receiver which fraction of the lane its work asks for.
func (l *Lane) SetLoad(load float64) {
	if l.receiver.canPause {
		l.receiver.pause.Store(int64(pauseAt(load)))
	}
}

// pauseAt grows along the line from no pause at half load to the longest pause at full load.
func pauseAt(load float64) time.Duration {
	if load <= leastLoadToPause {
		return 0
	}
	return time.Duration(min(2*load-1, 1) * float64(longestPause))
}
