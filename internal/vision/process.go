package vision

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/userproc"
	"example.org/mpsd/internal/wire"
)

// timerSlack is Linux's default, in place of the generous slack of the media process.
const timerSlack = 50 * time.Microsecond

// process is one run of a vision task's program. It is reaped only by close, so its ID stays its own until then.
type process struct {
	cmd      *exec.Cmd
	lifeline *os.File
	// socket blocks in the kernel, so that the program's answer wakes a lane's worker with no other thread in between.
	socket *os.File
	// exited is closed when the process has ended.
	exited chan struct{}
}

// startProcess starts a program on a CPU, in its own process group and with its socket on descriptor 3. The program is
// killed if the calling thread ends, so the caller must be locked to that.
func startProcess(settings *config.Vision, cpu int, class rt.Class) (*process, error) {
	cmd := userproc.Command(settings.Command, settings.Dir, wire.VisionVariable+"="+settings.Name)
	ours, theirs, err := userproc.NewSocket()
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	p := &process{cmd: cmd, socket: os.NewFile(uintptr(ours), "socket"), exited: make(chan struct{})}
	if p.lifeline, err = startOn(cpu, cmd, theirs); err != nil {
		p.socket.Close()
		return nil, err
	}

	class.Apply(p.pid())
	// If the host runs out of memory, the kernel should kill this program before the media process.
	_ = os.WriteFile(fmt.Sprintf("/proc/%d/oom_score_adj", p.pid()), []byte("700"), 0)
	go func() {
		defer close(p.exited)
		for unix.Waitid(unix.P_PID, p.pid(), new(unix.Siginfo), unix.WEXITED|unix.WNOWAIT, nil) == unix.EINTR {
		}
	}()
	return p, nil
}

// startOn confines a program from its first instruction, because libraries size their thread pools by the CPUs that
// they may use.
func startOn(cpu int, cmd *exec.Cmd, socket *os.File) (lifeline *os.File, err error) {
	allowed := rt.Allowed()
	if err := rt.Pin(0, cpu); err != nil {
		return nil, err
	}
	defer func() { _ = rt.Pin(0, allowed...) }() // The thread was allowed these a moment ago.
	rt.SetTimerSlack(timerSlack)
	return userproc.Start(cmd, socket)
}

func (p *process) pid() int { return p.cmd.Process.Pid }

// stop gives the program some time to exit, and then kills it with its children. It returns how the program ended, or
// "" if it had to be killed.
func (p *process) stop(grace time.Duration) (ending string) {
	select {
	case <-p.exited:
		ending = cmp.Or(rt.ExitReason(p.pid()), "cause unknown")
	case <-time.After(grace):
	}
	userproc.Kill(p.cmd)
	<-p.exited
	return ending
}

// close frees the ID and the socket of a program that has been stopped.
func (p *process) close() {
	_ = p.cmd.Wait() // The ending has been noted.
	p.socket.Close()
	p.lifeline.Close()
}
