// Package control is the control process: a real-time dispatcher for each lane,
// the hard tasks, and the supervision of the media process. It holds no video,
// so no decoder can stall it or crash it.
package control

import (
	"context"
	"os"
	"runtime"
	"slices"
	"sync"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/shm"
)

const bestEffortAdvice = "no real-time privilege: hard deadlines are best effort, " +
	"and a decode cannot be preempted at once; " +
	"run as root, or grant it with: sudo setcap cap_sys_nice,cap_ipc_lock+ep %s"

// Media says how to start the media process.
type Media struct {
	// Args are the arguments with which this same binary becomes the media process.
	Args []string
	// Files are passed to the process from descriptor 4 on. Descriptor 3 is the shared memory, and the results of
	// each vision task follow the files.
	Files []*os.File
	// Started, if not nil, runs once the sources are open. Its context ends
	// with the run, which waits for it.
	Started func(context.Context)
}

// Run admits the hard tasks, and runs them and the media process until that
// ends by itself or ctx is done. It returns the media process's exit status, or
// an error if the run could not start. It turns the garbage collector off for
// good, so the process should exit soon after.
func Run(ctx context.Context, cfg *config.Config, media Media) (status int, err error) {
	runtime.LockOSThread() // Children are killed when the thread that started them ends.
	lanes, err := openLanes(cfg)
	if err != nil {
		return 0, err
	}
	defer lanes.close()
	shared := lanes.shared
	results, err := createResults(cfg)
	if err != nil {
		return 0, err
	}
	defer closeAll(results.files)
	if err := lanes.start(); err != nil {
		return 0, err
	}
	programs := programSet{lanes: lanes, results: results}
	defer programs.stop()
	if err := programs.startAll(ctx, lanes.configuredPrograms); err != nil {
		return 0, err
	}

	hasDeadlines := !cfg.Unpaced || len(cfg.Hard) > 0
	if hasDeadlines && !shared.Realtime.Load() {
		self, _ := os.Executable()
		logf(bestEffortAdvice, self)
	}
	if media.Started != nil {
		stopHook := whenStarted(shared, media.Started)
		defer stopHook()
	}
	media.Files = slices.Concat([]*os.File{lanes.sharedFile}, media.Files, results.files)
	s := supervisor{cfg: cfg, media: media, shared: shared, dispatchers: lanes.dispatchers}
	return s.run(ctx)
}

// whenStarted calls hook in a goroutine once the media process has started the run. The function that it returns ends
// the hook's context and waits for the hook.
func whenStarted(shared *shm.Memory, hook func(context.Context)) (stop func()) {
	const pollInterval = 10 * time.Millisecond
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for ctx.Err() == nil {
			if shared.Start.Load() != 0 {
				hook(ctx)
				return
			}
			time.Sleep(pollInterval)
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}
