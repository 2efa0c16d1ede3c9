// Package control is the control process: a real-time dispatcher for each lane,
// the hard tasks, and the supervision of the media process. It holds no video,
// so no decoder can stall it or crash it.
package control

import (
	"context"
	"errors"
	"os"
	"runtime"
	"slices"
	"sync"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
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
	cpus, err := cfg.Lanes()
	if err != nil {
		return 0, err
	}
	cfg.RealtimeLimit = rt.HostLimit(cpus)
	laneOfTask, err := admission.New(cpus, cfg.BusBandwidth, cfg.RealtimeLimit).PlaceAll(cfg.Hard)
	if err != nil {
		return 0, err
	}
	shared, sharedFile, err := shm.Create()
	if err != nil {
		return 0, err
	}
	defer sharedFile.Close()
	shared.Prefault(len(cpus))
	dispatchers := make([]*dispatcher, len(cpus))
	for lane := range cpus {
		dispatchers[lane], err = newDispatcher(shared, lane, cfg)
		if err != nil {
			return 0, err
		}
	}

	results, err := createResults(cfg)
	if err != nil {
		return 0, err
	}
	defer closeAll(results.files)
	for id, lane := range laneOfTask {
		hard := &cfg.Hard[id]
		if err := shared.Saved.Tasks[id].Store(shm.PlacedTask{Hard: *hard, Lane: lane}); err != nil {
			return 0, err
		}
		task := hardTask{timing: admission.Timing(hard), configured: true}
		if len(hard.Command) > 0 {
			process, err := launch(hard, cpus[lane], results)
			if err != nil {
				return 0, err
			}
			defer process.stop()
			task.program = &process.program
			shared.Tasks[id].PID.Store(int32(process.tid))
		}
		dispatchers[lane].tasks[id] = task
	}

	stopDispatchers, err := startDispatchers(shared, dispatchers, cpus)
	defer stopDispatchers()
	if err != nil {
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
	media.Files = slices.Concat([]*os.File{sharedFile}, media.Files, results.files)
	s := supervisor{cfg: cfg, media: media, shared: shared, dispatchers: dispatchers}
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

// startDispatchers gives each dispatcher a thread on its CPU. The caller must call stop even after an error, because
// the other dispatchers are running.
func startDispatchers(shared *shm.Memory, dispatchers []*dispatcher, cpus []int) (stop func(), err error) {
	rt.PrepareProcess(len(cpus))
	rt.LockMemory()
	var threads sync.WaitGroup
	allRealtime := true
	for lane, d := range dispatchers {
		ready := make(chan error, 1)
		threads.Go(func() {
			runtime.LockOSThread() // The thread is never unlocked, so it ends with the goroutine.
			err := d.takeThread(cpus[lane])
			ready <- err
			if err == nil {
				runtime.Gosched() // This lets the goroutine that was just woken leave this Go processor.
				rt.RunUnpreempted(d.loop)
			}
		})
		err = errors.Join(err, <-ready)
		allRealtime = allRealtime && d.realtime
	}
	shared.Realtime.Store(allRealtime)
	stop = func() {
		for _, d := range dispatchers {
			d.quit.Store(true)
			d.lane.Wake.Signal()
		}
		threads.Wait()
	}
	return stop, err
}
