package control

import (
	"os"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

var echoProgram = []string{"sh", "-c", "while echo >&3 && read x <&3; do :; done"}

// kept starts a keeper for task 0, and steps its dispatcher on a goroutine.
func kept(t *testing.T, settings config.Hard) *keeper {
	d := emptyDispatcher(t)
	d.shared.Start.Store(1)
	d.addHard(0, 0, scheduler.Hard{Cost: 5 * ms, Period: 10 * ms}, true)
	d.addHard(0, 1, scheduler.Hard{Cost: time.Microsecond, Period: 10 * ms}, false) // This keeps every step short.
	var stepping sync.WaitGroup
	stepping.Go(func() {
		for !d.quit.Load() {
			d.step()
			runtime.Gosched()
		}
	})
	k := &keeper{settings: settings, cpu: rt.Allowed()[0], dispatcher: d, memory: noInputs(t)}
	k.start()
	t.Cleanup(func() {
		stopKeepers([]*keeper{k})
		d.quit.Store(true)
		stepping.Wait()
	})
	return k
}

func killAfterAJob(t *testing.T, record *shm.Task) {
	t.Helper()
	met := record.Met.Load()
	testkit.Eventually(t, "a job", func() bool { return record.Met.Load() > met })
	testkit.Must(t, syscall.Kill(int(record.PID.Load()), syscall.SIGKILL))
}

func expectDeath(t *testing.T, shared *shm.Memory, number int64, want string) {
	t.Helper()
	testkit.Eventually(t, "the death", func() bool { return shared.Tasks[0].Deaths.Load() >= number })
	var got string
	if shared.DeathReports[0].Load(&got); !strings.Contains(got, want) {
		t.Errorf("the report is %q, want %q", got, want)
	}
}

func TestADeadProgramIsStartedAgainWithABackoff(t *testing.T) {
	shared := kept(t, config.Hard{Command: echoProgram, Restart: true}).dispatcher.shared
	record := &shared.Tasks[0]
	killAfterAJob(t, record)
	expectDeath(t, shared, 1, "has died (signal: killed); it is started again in 100ms")
	killAfterAJob(t, record)
	expectDeath(t, shared, 2, "it is started again in 200ms")
	testkit.Eventually(t, "the second restart", func() bool { return record.Restarts.Load() == 2 })
	if record.Missed.Load() == record.MissedByHost.Load() {
		t.Error("no miss was put down to the program's death")
	}
}

func TestWithoutRestartADeadProgramStaysDead(t *testing.T) {
	k := kept(t, config.Hard{Command: echoProgram})
	shared := k.dispatcher.shared
	killAfterAJob(t, &shared.Tasks[0])
	<-k.done
	expectDeath(t, shared, 1, "so all its jobs are missed")
	if state := shared.Tasks[0].State(); state != shm.TaskDead {
		t.Errorf("the task is %v", state)
	}
}

func TestAProgramWhoseJobThreadHasEndedIsDead(t *testing.T) {
	const script = `import os, threading, time
threading.Thread(target=lambda: os.write(3, b"x") and os.read(3, 1)).start()
time.sleep(600)`
	shared := kept(t, config.Hard{Command: []string{"/usr/bin/python3", "-c", script}}).dispatcher.shared
	expectDeath(t, shared, 1, "has died (it had to be killed)")
}

func TestAProgramThatCannotStartIsTriedAgain(t *testing.T) {
	shared := kept(t, config.Hard{Command: []string{"/no/such/program"}, Restart: true}).dispatcher.shared
	expectDeath(t, shared, 2, "no such file or directory; it is started again")
}

func TestTheProgramOfARemovedTaskIsNotStartedAgain(t *testing.T) {
	k := kept(t, config.Hard{Command: echoProgram, Restart: true})
	testkit.Must(t, <-k.firstStart)
	k.dispatcher.lane.Inbox.Put(&shm.Message{Op: shm.RemoveHard})
	<-k.done
	if deaths := k.dispatcher.shared.Tasks[0].Deaths.Load(); deaths != 0 {
		t.Errorf("its end counts as %d deaths", deaths)
	}
}

// The control process never collects garbage, and a program may be started again and again for months.
func TestAStartLeavesLittleGarbage(t *testing.T) {
	memory := noInputs(t)
	var before, after runtime.MemStats
	const starts = 20
	runtime.ReadMemStats(&before)
	for range starts {
		c, err := launch(t.Context(), &config.Hard{Command: echoProgram}, rt.Allowed()[0], memory)
		testkit.Must(t, err)
		c.stop()
		c.close()
	}
	runtime.ReadMemStats(&after)
	most := 48<<10 + 8*len(strings.Join(os.Environ(), "")) // A start copies the environment several times.
	if each := int(after.TotalAlloc-before.TotalAlloc) / starts; each > most {
		t.Errorf("a start leaves %d bytes", each)
	}
}
