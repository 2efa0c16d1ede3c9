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
	"example.org/mpsd/internal/systemd"
)

const bestEffortAdvice = "no real-time privilege: hard deadlines are best effort, " +
	"and a decode cannot be preempted at once; " +
	"run as root, or grant it with: sudo setcap cap_sys_nice,cap_ipc_lock+ep %s"

// syntheticWait is how long a run whose hard tasks are all synthetic leaves its start to the media process. Such a run
// is an experiment, whose first interval should have as many frames as the others.
const syntheticWait = 500 * time.Millisecond

// Media says how to start the media process.
type Media struct {
	// Args are the arguments with which this same binary becomes the media process.
	Args []string
	// Files are passed to the process from descriptor 4 on. Descriptor 3 is the shared memory, and the results of
	// each slot of the vision tasks follow the files.
	Files []*os.File
	// Started, if not nil, runs once the sources are open. Its context ends
	// with the run, which waits for it.
	Started func(context.Context)
}

// Run admits the hard tasks, and runs them and the media process until that
// ends by itself or ctx is done. It returns the media process's exit status, or
// an error if the run could not start. It turns the garbage collector off for
// good, so the process should exit soon after.
func Run(ctx context.Context, cfg *config.Config, media Media, reload Reload) (status int, err error) {
	runtime.LockOSThread() // Children are killed when the thread that started them ends.
	manager := systemd.Connect()
	cfg.Reloadable = reload.Requests != nil
	lanes, err := openLanes(cfg)
	if err != nil {
		return 0, err
	}
	defer lanes.close()
	results, err := createResults(cfg.VisionSlots())
	if err != nil {
		return 0, err
	}
	defer closeAll(results.files)
	if err := lanes.start(); err != nil {
		return 0, err
	}
	defer inBackground(func(ctx context.Context) { feedWatchdog(ctx, manager, lanes) })()

	programs := &programSet{lanes: lanes, results: results}
	defer programs.stop()
	if err := programs.startAll(ctx, cfg); err != nil {
		return 0, err
	}
	if cfg.HasPrograms() {
		lanes.startRun(cfg.Duration.D())
	} else if len(cfg.Hard) > 0 {
		defer time.AfterFunc(syntheticWait, func() { lanes.startRun(cfg.Duration.D()) }).Stop()
	}
	warnIfBestEffort(cfg, lanes.shared)

	media.Files = slices.Concat([]*os.File{lanes.sharedFile}, media.Files, results.files)
	s := &supervisor{
		started:     make(chan struct{}, 1),
		hurry:       make(chan struct{}, 1),
		media:       media,
		shared:      lanes.shared,
		dispatchers: lanes.dispatchers,
		isService:   manager != nil,
	}
	s.settings.Store(cfg)
	reloader := &reloader{Reload: reload, supervisor: s, programs: programs, manager: manager}
	defer context.AfterFunc(ctx, manager.Stopping)()
	defer inBackground(
		reloader.run,
		func(ctx context.Context) { announceReady(ctx, manager, lanes.shared) },
		func(ctx context.Context) {
			if media.Started != nil && awaitOpening(ctx, lanes.shared) {
				media.Started(ctx)
			}
		},
	)()
	return s.run(ctx), nil
}

func warnIfBestEffort(cfg *config.Config, shared *shm.Memory) {
	hasDeadlines := !cfg.Unpaced || len(cfg.Hard) > 0
	if hasDeadlines && !shared.Realtime.Load() {
		self, _ := os.Executable()
		logf(bestEffortAdvice, self)
	}
}

// inBackground runs each function on a goroutine. The function that it returns ends their context, and waits for them.
func inBackground(functions ...func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, function := range functions {
		running.Go(func() { function(ctx) })
	}
	return func() {
		cancel()
		running.Wait()
	}
}
