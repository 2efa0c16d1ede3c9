package control

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/internal/wire"
	"example.org/mpsd/scheduler"
)

// scene is a dispatcher whose task 0 is a program with no process. The test plays that program. It also tells the
// scheduler the time, which begins far ahead of the real one so that no real delay can matter.
type scene struct {
	*dispatcher
	t       *testing.T
	program *program
	record  *shm.Task
	// theirs is the end of the socket that the process would have.
	theirs int
	origin time.Duration
}

const (
	sceneCost   = 10 * time.Second
	scenePeriod = 100 * time.Second
)

func newScene(t *testing.T) *scene {
	sockets, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	testkit.Must(t, err)
	t.Cleanup(func() {
		unix.Close(sockets[0])
		unix.Close(sockets[1])
	})
	cfg := config.Default()
	cfg.RealtimeLimit = rt.Limit{Runtime: time.Hour, Period: time.Hour}
	d, err := newDispatcher(newSharedMemory(t), 0, cfg)
	testkit.Must(t, err)
	s := &scene{dispatcher: d, t: t, record: &d.shared.Tasks[0], theirs: sockets[1], origin: rt.Now() + time.Hour}
	s.program = &program{socket: sockets[0], pidfd: -1, page: new(wire.Job)}
	s.started = true
	s.addHard(s.origin, 0, scheduler.Hard{Cost: sceneCost + admission.JobOverhead, Period: scenePeriod}, true)
	s.setProgram(s.origin, 0, s.program)
	s.realtime = true // This comes last, so that the program changes the class of no thread.
	return s
}

// turn asks the scheduler at a time from the origin, and carries out a turn of no length if it chooses the program.
func (s *scene) turn(at time.Duration) scheduler.Decision {
	next := s.sched.Next(s.origin + at)
	if next.Class == scheduler.HardJob {
		s.runHard(next, 0)
	}
	return next
}

// spend pretends that the program has taken so much time.
func (s *scene) spend(cost time.Duration) {
	s.program.job.cost += cost
	s.tasks[0].costLeft -= cost
}

func (s *scene) answer() {
	_, err := unix.Write(s.theirs, []byte("\n"))
	testkit.Must(s.t, err)
}

type tally struct {
	met, missed, byHost, overruns int64
	state                         shm.TaskState
	// releases counts the bytes that the program has been sent, and job is the number on its page.
	releases int
	job      uint64
}

func (s *scene) expect(want tally) {
	s.t.Helper()
	received, _ := unix.Read(s.theirs, make([]byte, 8)) // With nothing to read, this gives -1.
	got := tally{
		met:      s.record.Met.Load(),
		missed:   s.record.Missed.Load(),
		byHost:   s.record.MissedByHost.Load(),
		overruns: s.record.Overruns.Load(),
		state:    s.record.State(),
		releases: max(received, 0),
		job:      s.program.page.Number.Load(),
	}
	if got != want {
		s.t.Errorf("got %+v, want %+v", got, want)
	}
}

// overrun takes the program through its first job's cost.
func (s *scene) overrun() {
	s.turn(0)
	s.spend(sceneCost + 1)
	s.turn(sceneCost)
}

func TestAJobIsReleasedOnceAndEndsWithItsAnswer(t *testing.T) {
	s := newScene(t)
	s.turn(0)
	s.turn(1)
	s.answer()
	s.turn(2)
	s.expect(tally{met: 1, state: shm.TaskRunning, releases: 1, job: 1})
	if next := s.turn(3); next.Class != scheduler.Idle {
		t.Errorf("after the job: got %+v, want an idle lane", next)
	}
}

func TestAnOverrunThatEndsInTimeIsNoMiss(t *testing.T) {
	s := newScene(t)
	s.overrun()
	s.answer()
	if next := s.turn(2 * sceneCost); !next.Overtime {
		t.Errorf("got %+v, want overtime", next)
	}
	s.expect(tally{met: 1, overruns: 1, state: shm.TaskRunning, releases: 1, job: 1})
}

func TestAJobThatEndsBetweenItsTurnsIsNoMiss(t *testing.T) {
	s := newScene(t)
	s.overrun()
	s.answer()
	s.turn(scenePeriod)
	s.expect(tally{met: 1, overruns: 1, state: shm.TaskRunning, releases: 2, job: 2})
}

func TestAStallIsTheHostsMissAndNoOverrun(t *testing.T) {
	s := newScene(t)
	s.turn(0)
	s.spend(sceneCost / 2)
	s.turn(2 * scenePeriod)
	s.expect(tally{missed: 2, byHost: 2, state: shm.TaskRunning, releases: 1, job: 1})

	// The late job and the next together pass one reservation, but neither passes the cost.
	s.spend(sceneCost / 3)
	s.answer()
	s.turn(2*scenePeriod + 1)
	s.turn(2*scenePeriod + 2)
	s.spend(sceneCost * 5 / 6)
	s.answer()
	s.turn(2*scenePeriod + 3)
	s.expect(tally{met: 1, missed: 2, byHost: 2, state: shm.TaskRunning, releases: 1, job: 3})
}

func TestAProgramThatStaysInItsJobIsHungUntilItAnswers(t *testing.T) {
	s := newScene(t)
	s.overrun()
	s.program.job.started -= 2 * hungAfter
	s.turn(scenePeriod)
	s.expect(tally{missed: 1, overruns: 1, state: shm.TaskHung, releases: 1, job: 1})

	s.spend(sceneCost)
	s.turn(scenePeriod + sceneCost)
	if next := s.turn(scenePeriod + sceneCost); next.Class != scheduler.Idle {
		t.Errorf("got %+v, want no overtime so long after the job's deadline", next)
	}
	s.answer()
	s.turn(2 * scenePeriod)
	s.expect(tally{missed: 2, overruns: 1, state: shm.TaskRunning, job: 1})
}

func TestADeadProgramMissesEveryJob(t *testing.T) {
	s := newScene(t)
	testkit.Must(t, unix.Shutdown(s.theirs, unix.SHUT_WR))
	s.turn(0)
	s.turn(3 * scenePeriod)
	s.expect(tally{missed: 4, state: shm.TaskDead, releases: 1, job: 1})
}

func TestAFrameIsGrantedWhileAProgramSleeps(t *testing.T) {
	s := newScene(t)
	s.turn(0)
	testkit.Must(t, s.sched.SetStream(s.origin, 5, scheduler.Stream{Cost: ms, Period: time.Hour}))
	s.sched.Release(s.origin, 5, scheduler.Frame{Release: s.origin, Kind: scheduler.Key})
	for _, asleep := range []bool{false, true} {
		s.program.asleep = asleep
		s.turn(1)
		if _, _, granted := s.lane.Workers[0].Take(); granted != asleep {
			t.Errorf("asleep is %v, and granted is %v", asleep, granted)
		}
	}
}

func TestOnlyAFrequentProgramAtRestKeepsItsPriority(t *testing.T) {
	trusted := strayCheck{accounted: 1}
	for name, c := range map[string]struct {
		program *program
		want    bool
	}{
		"frequent and at rest":   {program: &program{frequent: true, strays: trusted}, want: true},
		"in the middle of a job": {program: &program{frequent: true, strays: trusted, working: true}},
		"not trusted":            {program: &program{frequent: true}},
		"with a long period":     {program: &program{strays: trusted}},
	} {
		c.program.raise()
		d := dispatcher{raised: c.program}
		if d.leaveProgram(); c.program.raised != c.want {
			t.Errorf("%s: raised is %v", name, c.program.raised)
		}
	}
}
