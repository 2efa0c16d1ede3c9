package control

import (
	"context"
	"fmt"
	"sync/atomic"
	"syscall"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

const (
	// stopWithin is how long the media process may take to stop before it is killed.
	stopWithin = 15 * time.Second

	// mediaTimerSlack slows down Go's monitor thread in the media process, which inherits it. That thread polls every
	// 20 µs while threads go in and out of C, which takes several percent of a lane. Threads that need exact timers
	// set their own slack.
	mediaTimerSlack = 4 * time.Millisecond
)

// supervisor runs the media process, and replaces it if it dies or hangs.
type supervisor struct {
	// settings are those for the next media process.
	settings atomic.Pointer[config.Config]
	// process is nil while none is running.
	process atomic.Pointer[mediaProcess]
	// started gets a token when a process starts, and a token in hurry ends the wait before the next one.
	started, hurry chan struct{}

	media       Media
	shared      *shm.Memory
	dispatchers []*dispatcher
	// isService is true under a service manager.
	isService bool
}

// run returns the exit status of the first media process that finishes in good order, or 1 if one dies that cannot be
// replaced.
func (s *supervisor) run(ctx context.Context) (status int) {
	rt.SetTimerSlack(mediaTimerSlack)
	var backoff rt.RestartBackoff
	// A process that dies when the run is over still gets one successor, to print the summary.
	lastAttempt := false
	for {
		startedAt := time.Now()
		cause := s.runMedia(ctx)
		s.endVisionPrograms()
		if status, over := s.outcome(ctx, cause, lastAttempt); over {
			return status
		}
		if !s.shared.Opened.Load() {
			s.forgetOpening()
		}
		delay := backoff.Next(time.Since(startedAt))
		s.shared.Restarts.Add(1)
		s.announceDeath()
		logf("the media process died (%v); hard tasks go on, and it is started again in %v", cause, delay)
		lastAttempt = !s.awaitRestart(ctx, delay)
	}
}

// outcome decides whether the run is over now that a media process has ended, and if so with what exit status.
func (s *supervisor) outcome(ctx context.Context, cause error, lastAttempt bool) (status int, over bool) {
	statusPlusOne := int(s.shared.ExitStatus.Load())
	gaveStatus := statusPlusOne != 0
	goesOn := !gaveStatus
	cfg := s.settings.Load()
	if !s.shared.Opened.Load() {
		// A process that cannot start has most likely been given bad settings. Someone at a terminal can mend those at
		// once, but nobody would start a service again, and its controllers would stay down for want of a camera.
		runIsOver := ctx.Err() != nil || s.runLeft() <= 0
		goesOn = cfg.HasPrograms() && !runIsOver && (s.isService || !gaveStatus)
	}
	switch {
	case goesOn && !cfg.Unpaced && !lastAttempt:
		return 0, false
	case gaveStatus:
		return statusPlusOne - 1, true
	}
	logf("the media process died: %v", cause)
	return 1, true
}

// forgetOpening makes the next media process begin as the first one did.
func (s *supervisor) forgetOpening() {
	s.shared.ExitStatus.Store(0)
	for slot := range s.shared.Saved.Streams.Records {
		s.shared.Saved.Streams.Records[slot].Clear()
	}
}

// runLeft returns the time until the run's end, or [scheduler.Never] if that is not known.
func (s *supervisor) runLeft() time.Duration {
	if end := s.shared.End.Load(); end != 0 {
		return end - rt.Now()
	}
	return scheduler.Never
}

// endVisionPrograms kills what is left of the vision programs of a media process that has died. Linux has killed the
// programs themselves, but not their children.
func (s *supervisor) endVisionPrograms() {
	for i := range s.shared.Programs {
		program := &s.shared.Programs[i]
		program.SetThreads(nil)
		if group := program.Group.Swap(0); group > 1 {
			_ = syscall.Kill(-int(group), syscall.SIGKILL) // The group is usually empty.
		}
	}
}

// announceDeath returns once every dispatcher has forgotten the media process.
func (s *supervisor) announceDeath() {
	for _, d := range s.dispatchers {
		d.mediaDied.Store(true)
		d.lane.Wake.Signal()
	}
	for _, d := range s.dispatchers {
		for d.mediaDied.Load() {
			time.Sleep(time.Millisecond)
		}
	}
}

// awaitRestart waits for the delay, or until the run is over if that is sooner. It reports whether the run goes on.
func (s *supervisor) awaitRestart(ctx context.Context, delay time.Duration) bool {
	runLeft := s.runLeft()
	select {
	case <-ctx.Done():
		return false
	case <-s.hurry:
		return true
	case <-time.After(min(delay, runLeft)):
		return ctx.Err() == nil && delay < runLeft
	}
}

// notify puts a token in a channel, unless one is there.
func notify(tokens chan<- struct{}) {
	select {
	case tokens <- struct{}{}:
	default:
	}
}

// runMedia runs one media process to its end, and returns why it ended.
func (s *supervisor) runMedia(ctx context.Context) error {
	s.shared.Heartbeat.Store(0)
	process, err := startMedia(s.media)
	if err != nil {
		return fmt.Errorf("start: %w", err)
	}
	defer process.socket.Close()
	_ = process.send(s.settings.Load()) // If the process has died, Wait says so.
	s.process.Store(process)
	defer s.process.Store(nil)
	notify(s.started)
	exited := make(chan error, 1)
	go func() { exited <- process.cmd.Wait() }()

	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	var hang hangCheck
	for ctx.Err() == nil {
		select {
		case err := <-exited:
			return err
		case <-ctx.Done():
		case <-tick.C:
			if hang.tick(s.shared.Heartbeat.Load()) {
				process.kill()
				return fmt.Errorf("it hung for %d s: %w", hungSeconds, <-exited)
			}
			if !s.shared.Opened.Load() && s.runLeft() < -hungSeconds*time.Second {
				process.kill()
				return fmt.Errorf("it was still opening a source or the store when the run ended: %w", <-exited)
			}
		}
	}

	process.askToStop()
	killTimer := time.AfterFunc(stopWithin, process.kill)
	defer killTimer.Stop()
	return <-exited
}
