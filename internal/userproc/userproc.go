// Package userproc starts and kills the programs of hard tasks and of vision tasks.
package userproc

import (
	"os"
	"os/exec"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/config"
)

// Command prepares a program to run in its own process group, and to be killed if the thread that starts it ends. An
// empty dir is mpsd's own folder. The program gets mpsd's environment without its secrets, and one NAME=VALUE more.
func Command(argv []string, dir, variable string) *exec.Cmd {
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir = dir
	cmd.Stdout = os.Stderr // Standard output may carry a report.
	cmd.Stderr = os.Stderr
	cmd.Env = append(config.WithoutSecrets(cmd.Environ()), variable)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	return cmd
}

// NewSocket returns the two ends of a program's socket. The caller must close both.
func NewSocket() (ours int, theirs *os.File, err error) {
	sockets, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, nil, os.NewSyscallError("socketpair", err)
	}
	return sockets[0], os.NewFile(uintptr(sockets[1]), "task"), nil
}

// Start starts a program from [Command], with the files from descriptor 3 on. One more descriptor follows those, by
// which Linux kills the program's whole group when the returned lifeline is closed, as it is if this process dies.
func Start(cmd *exec.Cmd, files ...*os.File) (lifeline *os.File, err error) {
	var pipe [2]int
	if err := unix.Pipe2(pipe[:], unix.O_CLOEXEC); err != nil {
		return nil, os.NewSyscallError("pipe", err)
	}
	theirs := os.NewFile(uintptr(pipe[0]), "lifeline")
	defer theirs.Close()
	lifeline = os.NewFile(uintptr(pipe[1]), "lifeline")

	cmd.ExtraFiles = slices.Concat(files, []*os.File{theirs})
	if err := cmd.Start(); err != nil {
		lifeline.Close()
		return nil, err
	}
	// The end of a pipe's input raises a signal for the pipe's owner. None of these calls can fail on a new pipe.
	_, _ = unix.FcntlInt(theirs.Fd(), unix.F_SETOWN, -cmd.Process.Pid)
	_, _ = unix.FcntlInt(theirs.Fd(), unix.F_SETSIG, int(unix.SIGKILL))
	_, _ = unix.FcntlInt(theirs.Fd(), unix.F_SETFL, unix.O_ASYNC)
	return lifeline, nil
}

// Kill ends a program's process group, and the program itself in case it has left that group. The program must not
// have been reaped, because its ID may then belong to another process.
func Kill(cmd *exec.Cmd) {
	_ = unix.Kill(-cmd.Process.Pid, unix.SIGKILL) // The group may be empty.
	_ = cmd.Process.Kill()
}
