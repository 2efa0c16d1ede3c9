package control

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/internal/wire"
	"example.org/mpsd/scheduler"
)

// fakeProgram returns a program with no process, and the end of its socket that the process would have.
func fakeProgram(t *testing.T) (p *program, theirs int) {
	sockets, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	testkit.Must(t, err)
	t.Cleanup(func() {
		unix.Close(sockets[0])
		unix.Close(sockets[1])
	})
	return &program{socket: sockets[0], pidfd: -1, page: new(wire.Job)}, sockets[1]
}

func TestAProgramsTurnEndsByWhatItAnswers(t *testing.T) {
	type outcome struct {
		result   jobResult
		state    shm.TaskState
		overruns int64
		releases int
	}
	for name, c := range map[string]struct {
		// earlierJobAge is the age of an earlier job's unanswered release, or 0 if there is none.
		earlierJobAge                           time.Duration
		answers, closes, costUsedUp, hasMessage bool
		want                                    outcome
	}{
		"it answers": {
			answers: true,
			want:    outcome{result: jobDone, state: shm.TaskRunning, releases: 1},
		},
		"a message arrives": {
			hasMessage: true,
			want:       outcome{result: jobPaused, state: shm.TaskRunning, releases: 1},
		},
		"it uses up its cost": {
			costUsedUp: true,
			want:       outcome{result: jobFailed, state: shm.TaskRunning, overruns: 1, releases: 1},
		},
		"it closes its socket": {
			closes: true,
			want:   outcome{result: jobFailed, state: shm.TaskDead, releases: 1},
		},
		"an answer for an earlier job does not end this one": {
			earlierJobAge: ms,
			answers:       true,
			hasMessage:    true,
			want:          outcome{result: jobPaused, state: shm.TaskRunning},
		},
		"it has not answered for over a second": {
			earlierJobAge: hungAfter + ms,
			costUsedUp:    true,
			want:          outcome{result: jobFailed, state: shm.TaskHung, overruns: 1},
		},
		"it answers at last": {
			earlierJobAge: hungAfter + ms,
			answers:       true,
			costUsedUp:    true,
			want:          outcome{result: jobFailed, state: shm.TaskRunning, overruns: 1},
		},
	} {
		t.Run(name, func(t *testing.T) {
			p, theirs := fakeProgram(t)
			if c.earlierJobAge != 0 {
				p.unansweredSince = rt.Now() - c.earlierJobAge
			}
			if c.answers {
				_, err := unix.Write(theirs, []byte("\n"))
				testkit.Must(t, err)
			}
			if c.closes {
				testkit.Must(t, unix.Shutdown(theirs, unix.SHUT_WR))
			}
			costLeft := time.Minute
			if c.costUsedUp {
				costLeft = 0
			}
			var inbox shm.Inbox
			if c.hasMessage {
				inbox.Put(&shm.Message{})
			}
			var record shm.Task
			record.SetState(shm.TaskRunning)

			result := p.run(&costLeft, scheduler.Never, &inbox, &record)

			received, _ := unix.Read(theirs, make([]byte, 8)) // With nothing to read, this gives -1.
			got := outcome{
				result:   result,
				state:    record.State(),
				overruns: record.Overruns.Load(),
				releases: max(received, 0),
			}
			if got != c.want {
				t.Errorf("got %+v, want %+v", got, c.want)
			}
		})
	}
}

func TestAProgramThatIsStillBusyKeepsItsJobsTimes(t *testing.T) {
	p, _ := fakeProgram(t)
	for _, job := range []jobTimes{{number: 1, release: 10, deadline: 15}, {number: 2, release: 20, deadline: 25}} {
		p.current = job
		p.released = false
		p.run(new(time.Duration), scheduler.Never, new(shm.Inbox), new(shm.Task))
		if p.page.Number.Load() != 1 || p.page.Release.Load() != 10 || p.page.Deadline.Load() != 15 {
			t.Errorf("in job %d, the program is told of job %d", job.number, p.page.Number.Load())
		}
	}
}
