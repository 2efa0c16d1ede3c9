package control

import (
	"runtime"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

func testDispatcher(t *testing.T) (*dispatcher, func(shm.Message)) {
	runtime.LockOSThread()
	t.Cleanup(runtime.UnlockOSThread)
	b, file, err := shm.Create()
	testkit.Must(t, err)
	t.Cleanup(func() { file.Close() })
	d, err := newDispatcher(b, 0, config.Default())
	testkit.Must(t, err)
	post := func(m shm.Message) { d.lane.Inbox.Put(&m) }
	post(shm.Message{Op: shm.AddHard, Hard: scheduler.Hard{Cost: 100 * time.Microsecond, Period: time.Millisecond}})
	return d, post
}

func TestTheHardPathAllocatesNothing(t *testing.T) {
	d, post := testDispatcher(t)
	c, err := launch(&config.Hard{Command: []string{"sh", "-c", "while echo >&3; do read x <&3; done"}}, rt.Allowed()[0])
	testkit.Must(t, err)
	defer c.stop()
	d.tasks[1].program = &c.program
	post(shm.Message{Op: shm.AddHard, ID: 1, Hard: scheduler.Hard{Cost: 5 * time.Millisecond, Period: 10 * time.Millisecond}})
	post(shm.Message{Op: shm.SetStream, Stream: scheduler.Stream{Period: time.Millisecond}})
	frames := 0
	allocs := testing.AllocsPerRun(1, func() {
		for seq := range uint64(200) {
			post(shm.Message{Op: shm.ReleaseFrame, Frame: scheduler.Frame{Seq: seq, Release: rt.Now(), Kind: scheduler.Key}})
			d.step()
			if _, _, ok := d.lane.Workers[0].Take(); ok {
				frames++
				post(shm.Message{Op: shm.FinishFrame})
			}
		}
	})
	if met := d.shared.Tasks[0].Met.Load() * d.shared.Tasks[1].Met.Load(); allocs != 0 || frames == 0 || met == 0 {
		t.Errorf("%v allocations, %d frames, jobs met: %v", allocs, frames, met > 0)
	}
}

func TestAMadMediaProcessCannotCrashADispatcher(t *testing.T) {
	d, post := testDispatcher(t)
	for op := range shm.Trigger + 2 {
		for _, id := range []int16{-1, 1, config.MaxTasks, config.MaxStreams} {
			post(shm.Message{Op: op, ID: id, Worker: id, Frame: scheduler.Frame{Kind: 9, Cost: -1}, Hard: scheduler.Hard{Cost: -1}})
			post(shm.Message{Op: shm.SetStream, ID: 1, Stream: scheduler.Stream{Period: 1}})
			d.step()
		}
	}
	for before := d.shared.Tasks[0].Met.Load(); d.shared.Tasks[0].Met.Load() == before; {
		d.step()
	}
	if state := d.shared.Tasks[0].State(); state != shm.TaskRunning {
		t.Errorf("the task is %v", state)
	}
}
