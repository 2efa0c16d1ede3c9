package shm

import "sync/atomic"

// MaxProgramThreads bounds the system calls with which a dispatcher gives a vision program the CPU or takes it away.
const MaxProgramThreads = 32

// Program tells the control process about the program of a vision task.
type Program struct {
	// Lane is the one that last gave the program the CPU. Dispatchers write it, and the media process the other fields.
	Lane atomic.Int32
	// Group is the program's process group, or 0 while it does not run.
	Group atomic.Int32
	// Threads holds the IDs of the threads that follow the task's grant. The first 0 ends the list.
	Threads [MaxProgramThreads]atomic.Int32
}

// SetThreads lists as many of the threads as there is room for.
func (p *Program) SetThreads(tids []int) {
	for i := range p.Threads {
		tid := 0
		if i < len(tids) {
			tid = tids[i]
		}
		p.Threads[i].Store(int32(tid))
	}
}
