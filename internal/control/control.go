// Package control is the control process: a real-time dispatcher for each lane,
// the hard tasks, and the supervision of the media process. It holds no video,
// so no decoder can stall it or crash it.
package control

import (
	"context"
	"errors"
	"os"
	"runtime"
	"sync"
	"time"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
)

// bestEffortMargin is the least margin for a dispatcher that the kernel may
// keep waiting for several time slices.
const bestEffortMargin = 25 * time.Millisecond

const bestEffortAdvice = "no real-time privilege: hard deadlines are best effort, and a decode cannot be preempted at once; " +
	"run as root, or grant it with: sudo setcap cap_sys_nice,cap_ipc_lock+ep %s"

// Media says how to start the media process.
type Media struct {
	Args  []string   // for this same binary
	Files []*os.File // follow the shared memory, which is descriptor 3

	// Started, if not nil, runs once the sources are open. Its context ends
	// with the run, which waits for it.
	Started func(context.Context)
}

// Run admits the hard tasks, and runs them and the media process until that
// ends by itself or ctx is done. It returns the media process's exit status, or
// an error if the run could not start. It turns the garbage collector off for
// good, so the process should exit soon after.
func Run(ctx context.Context, cfg *config.Config, media Media) (status int, err error) {
	runtime.LockOSThread() // children are killed when the thread that started them ends
	cpus, err := cfg.Lanes()
	if err != nil {
		return 0, err
	}
	lanes, err := admission.New(cpus, cfg.BusBandwidth).PlaceAll(cfg.Hard)
	if err != nil {
		return 0, err
	}
	b, file, err := shm.Create()
	if err != nil {
		return 0, err
	}
	defer file.Close()
	b.Prefault(len(cpus))
	dispatchers := make([]*dispatcher, len(cpus))
	for lane := range cpus {
		if dispatchers[lane], err = newDispatcher(b, lane, cfg); err != nil {
			return 0, err
		}
	}

	for id := range cfg.Hard {
		h, task := &cfg.Hard[id], &dispatchers[lanes[id]].tasks[id]
		task.timing, task.initial = admission.Timing(h), true
		if err := b.Saved.Tasks[id].Store(shm.PlacedTask{Hard: *h, Lane: lanes[id]}); err != nil {
			return 0, err
		}
		if len(h.Command) > 0 {
			c, err := launch(h, cpus[lanes[id]])
			if err != nil {
				return 0, err
			}
			defer c.stop()
			task.program = &c.program
			b.Tasks[id].PID.Store(int32(c.pid))
		}
	}

	stop, err := startDispatchers(b, dispatchers, cpus)
	defer stop()
	if err != nil {
		return 0, err
	}
	if !b.Realtime.Load() && (!cfg.Unpaced || len(cfg.Hard) > 0) {
		self, _ := os.Executable()
		say(bestEffortAdvice, self)
	}
	if media.Started != nil {
		defer whenStarted(b, media.Started)()
	}
	media.Files = append([]*os.File{file}, media.Files...)
	return supervise(ctx, cfg, media, b, dispatchers)
}

func whenStarted(b *shm.Memory, do func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
			if b.Start.Load() != 0 {
				do(ctx)
				return
			}
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}

// startDispatchers gives each dispatcher a thread on its CPU.
func startDispatchers(b *shm.Memory, dispatchers []*dispatcher, cpus []int) (stop func(), err error) {
	rt.PrepareProcess(len(cpus))
	rt.LockMemory()
	var threads sync.WaitGroup
	realtime := true
	for lane, d := range dispatchers {
		ready := make(chan error, 1)
		threads.Go(func() {
			runtime.LockOSThread() // never unlocked, so the thread ends with the goroutine
			err := d.takeThread(cpus[lane])
			ready <- err
			if err == nil {
				runtime.Gosched() // lets the goroutine just woken leave this processor
				rt.RunUnpreempted(d.loop)
			}
		})
		err = errors.Join(err, <-ready)
		realtime = realtime && d.realtime
	}
	b.Realtime.Store(realtime)
	return func() {
		for _, d := range dispatchers {
			d.quit.Store(true)
			d.lane.Wake.Signal()
		}
		threads.Wait()
	}, err
}

func (d *dispatcher) takeThread(cpu int) error {
	rt.NameThread("mpsd-dispatch")
	if err := rt.Pin(0, cpu); err != nil {
		return err
	}
	if d.realtime = rt.BecomeDispatcher(); !d.realtime {
		d.leastMargin = max(d.leastMargin, bestEffortMargin)
	}
	for i := range d.tasks {
		if p := d.tasks[i].program; p != nil {
			p.realtime = d.realtime
		}
	}
	return nil
}
