package vision

import (
	"slices"
	"sync"
	"time"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
)

// threads keeps all the threads of a program and of its children on the task's lane, and adds up their CPU time. It
// lists them for the dispatcher, which raises them for each grant. It is safe for concurrent use.
type threads struct {
	root   int
	listed *shm.Program
	// realtime says that there is the privilege to raise a thread again once it has been lowered.
	realtime bool

	mu   sync.Mutex
	cpu  int
	tids []int
	// billed holds each process's CPU time at the last call of takeCPU.
	billed map[int]time.Duration
	inJob  bool
}

// scan finds the threads that have started or ended, and confines the new ones.
func (t *threads) scan() {
	pids, tids := rt.ProcessTree(t.root)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.listed.SetThreads(tids)
	for i, tid := range tids {
		_ = rt.Pin(tid, t.cpu) // The thread may have ended. It may also have moved itself, so this is for all.
		followsGrant := i < shm.MaxProgramThreads
		switch {
		case !t.realtime:
			rt.UnprivilegedLow.Apply(tid)
		case !followsGrant, !t.inJob && !slices.Contains(t.tids, tid):
			rt.Withdrawn.Apply(tid) // During a job, the dispatcher does this when it ends the grant.
		}
	}
	t.tids = tids

	billed := make(map[int]time.Duration, len(pids))
	for _, pid := range pids {
		billed[pid] = t.billed[pid]
	}
	t.billed = billed
}

// beginJob moves the threads if the task has moved to another lane.
func (t *threads) beginJob(cpu int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.inJob = true
	if cpu != t.cpu {
		t.cpu = cpu
		for _, tid := range t.tids {
			_ = rt.Pin(tid, cpu) // The thread may have ended.
		}
	}
}

// takeCPU ends a job, and returns the CPU time since the last call. What a program does between its jobs thus counts
// towards the next one.
func (t *threads) takeCPU() (used time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.inJob = false
	for pid, before := range t.billed {
		now := max(rt.ProcessCPU(pid), before) // A process that has gone reads as 0.
		used += now - before
		t.billed[pid] = now
	}
	return used
}

// release takes the threads off the dispatcher's list. At idle priority they might get no CPU time in which to exit.
func (t *threads) release() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.listed.SetThreads(nil)
	for _, tid := range t.tids {
		rt.Starting.Apply(tid)
	}
}
