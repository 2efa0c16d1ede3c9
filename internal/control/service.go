package control

import (
	"context"
	"time"

	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/systemd"
)

// readyAfter is how long the service manager is kept waiting for the media process. If it waited for much longer, it
// would give up on the whole service, and stop the hard tasks.
const readyAfter = 5 * time.Second

// announceReady tells the manager that the service is up, once the media process is or has had its time.
func announceReady(ctx context.Context, manager *systemd.Manager, shared *shm.Memory) {
	soon, cancel := context.WithTimeout(ctx, readyAfter)
	defer cancel()
	if !awaitOpening(soon, shared) && ctx.Err() == nil {
		manager.Ready("hard tasks are running, but the media process has not started")
	}
	if awaitOpening(ctx, shared) {
		manager.Ready("running")
	}
}

// awaitOpening reports whether a media process has opened the sources before ctx was done.
func awaitOpening(ctx context.Context, shared *shm.Memory) bool {
	tick := time.NewTicker(10 * time.Millisecond)
	defer tick.Stop()
	for !shared.Opened.Load() {
		select {
		case <-ctx.Done():
			return false
		case <-tick.C:
		}
	}
	return true
}

// feedWatchdog tells the manager that the service is alive for as long as every dispatcher is. The media process has no
// part in that, because the supervisor can replace it without stopping the hard tasks.
func feedWatchdog(ctx context.Context, manager *systemd.Manager, lanes *lanes) {
	if manager.Watchdog() == 0 {
		return
	}
	tick := time.NewTicker(max(manager.Watchdog()/4, time.Millisecond))
	defer tick.Stop()
	for {
		if lanes.checkAlive() {
			manager.Alive()
		}
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
	}
}
