package control

import (
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
)

// workers hands frames to a lane's decoding threads, and takes the CPU back.
//
// A decode cannot be interrupted from outside, so the kernel does it: a hard
// job runs in a real-time class above all workers, and a worker that must give
// way to another, or to idleness, drops to SCHED_IDLE.
type workers struct {
	lane     *shm.Lane
	realtime bool

	granted *worker
	byID    [config.MaxStreams]*worker // the one in the middle of a stream's frame
	all     [config.MaxStreams]worker
}

type worker struct {
	index     int
	busy      bool
	withdrawn bool
}

// grant gives the CPU to a frame, whether new or begun.
func (ws *workers) grant(stream int, seq uint64) {
	w := ws.byID[stream]
	if w != ws.granted {
		ws.withdraw()
	}
	for i := 0; w == nil && i < len(ws.all); i++ {
		if !ws.all[i].busy {
			w = &ws.all[i]
			w.index, w.busy, ws.byID[stream] = i, true, w
			ws.lane.Workers[i].Grant(stream, seq)
		}
	}
	ws.granted = w
	ws.restore(w)
}

// withdraw takes the CPU from the worker that has it. With no privilege that
// could not be undone, so the worker just runs on.
func (ws *workers) withdraw() {
	w := ws.granted
	if w == nil {
		return
	}
	ws.granted, w.withdrawn = nil, true
	ws.apply(w, rt.Withdrawn)
}

func (ws *workers) restore(w *worker) {
	if w != nil && w.withdrawn {
		w.withdrawn = false
		ws.apply(w, rt.Decoder)
	}
}

func (ws *workers) apply(w *worker, class rt.Class) {
	if tid := ws.lane.Workers[w.index].TID.Load(); ws.realtime && tid > 0 {
		class.Apply(int(tid))
	}
}

// finish frees a worker, and reports whether the scheduler still knows its frame.
func (ws *workers) finish(index, stream int) bool {
	if index < 0 || index >= len(ws.all) {
		return false
	}
	w := &ws.all[index]
	if w.withdrawn {
		ws.lane.Crept.Add(1)
	}
	w.busy = false
	if ws.granted == w {
		ws.granted = nil
	}
	ws.restore(w)
	if ws.byID[stream] != w {
		return false
	}
	ws.byID[stream] = nil
	return true
}

// disown lets the worker of a removed stream finish by itself.
func (ws *workers) disown(stream int) {
	w := ws.byID[stream]
	ws.byID[stream] = nil
	if ws.granted == w {
		ws.granted = nil
	}
	ws.restore(w)
}

// reset forgets the threads of a media process that has died.
func (ws *workers) reset() {
	*ws = workers{lane: ws.lane, realtime: ws.realtime}
	for i := range ws.lane.Workers {
		ws.lane.Workers[i].TID.Store(0)
		ws.lane.Workers[i].Job.Store(0)
	}
}
