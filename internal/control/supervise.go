package control

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

const (
	// The wait before a restart doubles for as long as processes die young.
	firstDelay        = 100 * time.Millisecond
	longestDelay      = time.Minute
	backoffResetAfter = time.Minute

	hungSeconds = 10
	stopWithin  = 15 * time.Second

	// Go's monitor thread polls every 20 µs while threads go in and out of C,
	// which takes several percent of a lane. Timer slack, which a process
	// inherits, slows it down. Threads that need exact timers set their own.
	mediaTimerSlack = 4 * time.Millisecond
)

// supervise runs the media process, again and again if it dies.
func supervise(ctx context.Context, cfg *config.Config, media Media, b *shm.Memory, dispatchers []*dispatcher) (int, error) {
	settings, err := config.Encode(cfg)
	if err != nil {
		return 0, err
	}
	rt.SetTimerSlack(mediaTimerSlack)
	for lastChance, delay := false, firstDelay; ; delay = min(2*delay, longestDelay) {
		born := time.Now()
		death := runMedia(ctx, media, settings, b)
		if status := b.ExitStatus.Load(); status != 0 {
			return int(status - 1), nil
		}
		// One that dies on the way out gets a successor, to print the summary.
		if b.Start.Load() == 0 || cfg.Unpaced || lastChance {
			say("the media process died: %v", death)
			return 1, nil
		}
		if time.Since(born) > backoffResetAfter {
			delay = firstDelay
		}
		b.Restarts.Add(1)
		announceDeath(dispatchers)
		say("the media process died (%v); hard tasks go on, and it is started again in %v", death, delay)
		left := scheduler.Never
		if end := b.End.Load(); end != 0 {
			left = end - rt.Now()
		}
		lastChance = !rt.Sleep(ctx, min(delay, left)) || left <= delay
	}
}

// announceDeath returns once every dispatcher has forgotten the media process.
func announceDeath(dispatchers []*dispatcher) {
	for _, d := range dispatchers {
		d.mediaDeath.Store(true)
		d.lane.Wake.Signal()
	}
	for _, d := range dispatchers {
		for d.mediaDeath.Load() {
			time.Sleep(time.Millisecond)
		}
	}
}

// runMedia runs one media process. It reads its settings from standard input,
// where other users cannot see the passwords, and stops when that input ends.
func runMedia(ctx context.Context, media Media, settings []byte, b *shm.Memory) error {
	cmd := exec.Command("/proc/self/exe", media.Args...)
	cmd.Args[0] = os.Args[0]
	cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = os.Stdout, os.Stderr, media.Files
	// In its own group it is spared the terminal's Ctrl-C while it starts.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	b.Heartbeat.Store(0)
	input, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return fmt.Errorf("start: %w", err)
	}
	_, _ = input.Write(settings) // if it has died, Wait says so
	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	// Ticks are counted, and not time, so that a pause of both processes is no hang.
	for pulse, still := uint64(0), 0; ctx.Err() == nil; {
		select {
		case err := <-exited:
			return err
		case <-ctx.Done():
		case <-tick.C:
			still++
		}
		if now := b.Heartbeat.Load(); now != pulse || now == 0 {
			pulse, still = now, 0
		}
		if still == hungSeconds {
			_ = cmd.Process.Kill() // it may have just ended
			return fmt.Errorf("it hung for %d s: %w", hungSeconds, <-exited)
		}
	}
	_ = input.Close()
	defer time.AfterFunc(stopWithin, func() { _ = cmd.Process.Kill() }).Stop()
	return <-exited
}
