package vision

import (
	"slices"
	"sync"
	"time"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
)

// searchGroupEvery is how many scans pass between two searches of all processes. Only such a search finds a descendant
// whose parent ended before it was seen.
const searchGroupEvery = 10

// threads keeps all the threads of a program and of its children on the task's lane, and adds up their CPU time. It
// lists them for the dispatcher, which raises them for each grant. It is safe for concurrent use.
type threads struct {
	// root is the program's process ID, and that of its process group.
	root   int
	listed *shm.Program
	// realtime says that there is the privilege to raise a thread again once it has been lowered.
	realtime bool
	// scans and pids belong to the caller of scan.
	scans int
	pids  []int

	mu   sync.Mutex
	cpu  int
	tids []int
	// billed holds each process's CPU time at the last call of takeCPU.
	billed map[int]time.Duration
	inJob  bool
}

// scan finds the threads that have started or ended, and confines the new ones.
func (t *threads) scan() {
	candidates := t.pids
	if t.scans%searchGroupEvery == 0 {
		candidates = rt.Processes()
	}
	t.scans++
	pids, tids := rt.ProcessTree(append([]int{t.root}, rt.InGroup(t.root, candidates)...))
	t.pids = pids

	t.mu.Lock()
	defer t.mu.Unlock()
	t.listed.SetThreads(tids)
	for i, tid := range tids {
		_ = rt.Pin(tid, t.cpu) // The thread may have ended. It may also have moved itself, so this is for all.
		isListed := i < shm.MaxProgramThreads
		// The dispatcher lowers a listed thread whenever a grant ends.
		dispatcherLowers := isListed && (t.inJob || slices.Contains(t.tids, tid))
		if !dispatcherLowers || !t.realtime {
			t.lower(tid)
		}
	}
	for _, tid := range t.tids {
		if !slices.Contains(tids, tid) {
			t.lower(tid) // It has nearly always ended, but may have become a daemon in the middle of a grant.
		}
	}
	t.tids = tids

	billed := make(map[int]time.Duration, len(pids))
	for _, pid := range pids {
		billed[pid] = t.billed[pid]
	}
	t.billed = billed
}

func (t *threads) lower(tid int) {
	if t.realtime {
		rt.Withdrawn.Apply(tid)
	} else {
		rt.UnprivilegedLow.Apply(tid)
	}
}

// beginJob moves the threads if the task has moved to another lane. It returns the CPU time that they have used since
// the job before, which was idle time.
func (t *threads) beginJob(cpu int) (betweenJobs time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.inJob = true
	if cpu != t.cpu {
		t.cpu = cpu
		for _, tid := range t.tids {
			_ = rt.Pin(tid, cpu) // The thread may have ended.
		}
	}
	return t.takeCPU()
}

// endJob returns the CPU time that the threads have used in the job.
func (t *threads) endJob() time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.inJob = false
	return t.takeCPU()
}

// takeCPU needs mu.
func (t *threads) takeCPU() (used time.Duration) {
	for pid, before := range t.billed {
		now := max(rt.ProcessCPU(pid), before) // A process that has gone reads as 0.
		used += now - before
		t.billed[pid] = now
	}
	return used
}

// waitingForCPU reports whether the job has used less than an allowance, and has a thread that wants to run.
func (t *threads) waitingForCPU(allowance time.Duration) bool {
	t.mu.Lock()
	var used time.Duration
	for pid, before := range t.billed {
		used += max(rt.ProcessCPU(pid)-before, 0)
	}
	tids := t.tids
	t.mu.Unlock()
	return used < allowance && slices.ContainsFunc(tids, rt.IsRunnable)
}

// release takes the threads off the dispatcher's list. At idle priority they might get no CPU time in which to exit.
func (t *threads) release() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.listed.SetThreads(nil)
	for _, tid := range t.tids {
		startingClass(t.realtime).Apply(tid)
	}
}

// startingClass returns that of a program which is starting or ending. It never outranks the decoders.
func startingClass(realtime bool) rt.Class {
	if realtime {
		return rt.Ordinary
	}
	return rt.UnprivilegedLow
}
